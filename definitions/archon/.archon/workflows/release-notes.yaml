name: archon-release-notes
description: |
  Drafts release notes from the latest commits, reworks them until a person approves, and prints them.
  The message says who will read them.
provider: claude
model: medium
interactive: true
worktree:
  enabled: false
inputs:
  commits: { default: "20", description: How many commits to cover. }
returns: publish

nodes:
  - id: history
    bash: git log --max-count="$INPUTS_COMMITS" --format='- %s'

  - id: triage
    depends_on: [history]
    model: small
    allowed_tools: []
    prompt: |
      Would a user of this project notice any of these changes? Give a headline for them.

      $history.output
    output_format:
      type: object
      required: [noticeable, headline]
      properties:
        noticeable: { type: boolean }
        headline: { type: string }

  - id: nothing-to-tell
    depends_on: [triage]
    when: $triage.output.noticeable == false
    cancel: No user would notice these changes.

  - id: draft
    depends_on: [triage]
    when: $triage.output.noticeable == true
    command: draft-release-notes
    allowed_tools: [Read, Grep, Write]

  - id: review
    depends_on: [draft]
    approval:
      message: Are the notes in $ARTIFACTS_DIR/notes.md ready?
      on_reject:
        prompt: Rework $ARTIFACTS_DIR/notes.md. The reviewer said this. $REJECTION_REASON

  - id: publish
    depends_on: [review]
    bash: |
      echo "# $triage.output.headline"
      cat "$ARTIFACTS_DIR/notes.md"
