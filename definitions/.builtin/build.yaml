# What `penstock build` runs. It is in a hidden folder so that no worker offers it by name.
name: build
description: Composes a workflow from a description.
inputs:
  description: { type: string, required: true }
  format: { type: string, required: true, choices: [looplia, native] }
  name: { type: string }
  interview: { type: boolean, default: false }
workspace: scratch
skips_pass: true
defaults:
  allowed_tools: []
nodes:
  # The paths come in the environment, which Temporal never sees. They are kept here for `penstock retry`.
  - id: skills
    bash: |
      set -e
      ln -sf "$PENSTOCK_BUILD_NODE" node
      ln -sf "$PENSTOCK_BUILD_TOOL" tool.js
      printf %s "$PENSTOCK_BUILD_REQUEST" > request.json
      ./node tool.js skills

  - id: match
    retry: 2
    prompt: |
      Plan a workflow for this request:
      ${{ inputs.description }}

      These skills are installed:
      ${{ nodes.skills.output }}

      List the fewest steps that fulfil the request. For each give a kebab-case id, the one installed skill
      that fits best, what the step is to do, and the steps whose results it reads. Invent no skill.

  - id: questions
    when: inputs.interview
    retry: 3
    prompt: |
      Someone wants a workflow for this request:
      ${{ inputs.description }}

      The plan so far:
      ${{ nodes.match.output }}

      Ask them at most four short questions about what the request leaves open and would change the result,
      such as how many items, what to focus on, for which platform, or in what form. Each must be answerable in a
      few words, and not with yes or no. If nothing is open, ask none.
    output_schema:
      type: object
      required: [questions]
      properties:
        questions: { type: array, maxItems: 4, items: { type: string } }

  - id: ask
    when: inputs.interview
    for_each: nodes.questions.output.questions
    approval:
      message: ${{ item }}
      on_reject: continue
      output: { question: "${{ item }}", answer: "${{ output.comment }}" }

  - id: brief
    bash: printf %s "${{ nodes.ask.output }}" | ./node tool.js brief

  - id: compose
    retry: 6
    prompt: |
      Write the workflow file for this request:
      ${{ inputs.description }}

      ## Plan
      ${{ nodes.match.output }}

      ## Installed skills
      ${{ nodes.skills.output }}

      ${{ nodes.brief.output }}

      Reply with the whole file and nothing else.
    checks:
      - { name: valid, bash: ./node tool.js check }

  - id: save
    bash: ./node tool.js save < "${{ nodes.compose.file }}"

outputs:
  path: ${{ nodes.save.output }}
