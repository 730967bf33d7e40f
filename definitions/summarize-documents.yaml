# yaml-language-server: $schema=../schema/pipe.schema.json
#
#   penstock run summarize-documents docs --input into=summaries
name: summarize-documents
description: Summarizes every Markdown and text file in a folder, and writes an index of them

inputs:
  folder: { type: string, default: docs, message: true }
  into: { type: string, default: ., description: The folder that gets SUMMARIES.md }

# After `penstock retry RUN --budget-usd 20`, or a crash, no finished document is paid for again.
budget: { usd: 10 }

nodes:
  - id: find
    bash: |
      set -o pipefail
      cd -- ${{ inputs.folder }} || exit
      find . -type f \( -name '*.md' -o -name '*.txt' \) ! -name SUMMARIES.md ! -path '*/node_modules/*' |
        cut -c 3- | LC_ALL=C sort
    checks:
      - assert: output
        message: There are no .md or .txt files in ${{ inputs.folder }}.

  - id: each
    for_each: lines(nodes.find.output)
    max_parallel: 8
    # One bad document does not cost the batch: its place in the output is null.
    on_item_error: continue
    nodes:
      - id: read
        bash: cd -- ${{ inputs.folder }} && head -c 100000 ./${{ item }}

      # With no tools, an agent can do no harm, whatever a document tells it.
      - id: summarize
        model: haiku
        allowed_tools: []
        prompt: |
          Summarize this document in one or two sentences, and name up to three topics.

          <document name="${{ item }}">
          ${{ nodes.read.output }}
          </document>
        output_schema:
          type: object
          required: [summary, topics]
          properties:
            summary: { type: string }
            topics: { type: array, items: { type: string } }
        retry: 2

  # In a script, a placeholder is a value of the language.
  - id: index
    runtime: node
    script: |
      import { mkdirSync, writeFileSync } from 'node:fs';
      const names = ${{ lines(nodes.find.output) }};
      const results = ${{ nodes.each.output }};
      const folder = ${{ inputs.into }};
      const lines = results.map((result, at) =>
        result
          ? `- **${names[at]}**: ${result.summary} (${result.topics.join(', ')})`
          : `- **${names[at]}** could not be summarized.`,
      );
      mkdirSync(folder, { recursive: true });
      writeFileSync(`${folder}/SUMMARIES.md`, `# Summaries\n\n${lines.join('\n')}\n`);
      console.log(results.filter(Boolean).length);

outputs:
  documents: ${{ len(nodes.each.output) }}
  summarized: ${{ nodes.index.output }}
  index: ${{ inputs.into }}/SUMMARIES.md
