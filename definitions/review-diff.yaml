# yaml-language-server: $schema=../schema/pipe.schema.json
#
#   penstock run review-diff --input base=main
#   penstock run review-diff --input strict=true      # in CI: fails if anything blocks the merge
name: review-diff
description: Has several reviewers read a branch's changes side by side, then checks their findings and merges them

inputs:
  base: { type: string, default: main, description: The branch that the changes are to be merged into }
  sides:
    type: array
    description: One reviewer for each
    default:
      - correctness, with edge cases, error paths and races
      - security, with injection, access control and secrets
      - tests, and whether they would fail if the change were wrong
      - simplicity, and what could be reused or left out
  strict: { type: boolean, default: false, description: Fail if a finding blocks the merge }

budget: { usd: 5 }
# Reviewers may read the code around the diff, and change nothing.
defaults:
  allowed_tools: [read, grep, find, ls]
  retry: 2

nodes:
  # Commits since the branch point, and uncommitted changes to tracked files.
  - id: diff
    bash: |
      start=$(git merge-base --end-of-options ${{ inputs.base }} HEAD) && git diff "$start" --
    checks:
      - assert: len(output) < 400000
        message: The diff is too large to review well. Split the change, or choose a nearer base.
    retry: 1

  - id: reviews
    when: nodes.diff.output
    for_each: inputs.sides
    max_parallel: 4
    prompt: |
      Review this diff from one side only: ${{ item }}.
      Read the code around it before you judge. Report faults of the change, not matters of taste. None is fine.

      <diff>
      ${{ nodes.diff.output }}
      </diff>
    # An answer that does not fit goes back to the agent, with the reason.
    output_schema:
      type: object
      required: [findings]
      properties:
        findings:
          type: array
          items:
            type: object
            required: [place, problem]
            properties:
              place: { type: string, description: "FILE:LINE" }
              problem: { type: string, description: "What goes wrong, when, and how to fix it" }

  # A second look removes most false alarms.
  - id: verdict
    prompt: |
      Reviewers made these findings about the diff below. Check each against the code. Drop those that are wrong,
      merge those that say the same, and write the rest up in Markdown, the gravest first.

      ${{ nodes.reviews.output }}

      <diff>
      ${{ nodes.diff.output }}
      </diff>
    output_schema:
      type: object
      required: [blocking, report]
      properties:
        blocking: { type: boolean, description: Whether anything must be fixed before the merge }
        report: { type: string }

  - id: enforce
    when: inputs.strict && nodes.verdict.output.blocking
    bash: printf '%s\n' ${{ nodes.verdict.output.report }} >&2; exit 1
    retry: 1

outputs:
  review: ${{ nodes.verdict.output.report ?? 'There are no changes to review.' }}
