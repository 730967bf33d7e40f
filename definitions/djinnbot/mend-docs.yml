# penstock run mend-docs "The --colour flag is now --color" --input project_name=Tidepool
id: mend-docs
name: Mend the docs
version: 1.0.0
description: Finds the pages that a change has made wrong, then mends and checks them one at a time

defaults:
  model: anthropic/claude-sonnet-5-5
  tools: [read, grep, find, ls]
  maxRetries: 1
  timeout: 900

agents:
  - id: writer
    name: Technical writer
    persona: agents/writer
    tools: [read, edit, grep, find, ls]
  - id: checker
    name: Fact checker
    persona: agents/checker

steps:
  - id: SURVEY
    agent: checker
    input: |
      Survey the docs{% if project_name %} of {{project_name}}{% endif %} for pages that this change makes wrong:
      {{task_description}}

      Give stale_pages as a JSON array of paths.
    outputs: [stale_pages]
    onComplete: MEND

  - id: MEND
    agent: writer
    input: |
      Mend the page {{current_item}}. Already mended: {{completed_items}}
      {% if objection %}The checker's latest objection, which may be about an earlier page: {{objection}}{% endif %}
    outputs: [edit_note]
    loop:
      over: stale_pages
      onEachComplete: CHECK
      onAllComplete: SUM_UP

  - id: CHECK
    agent: checker
    input: |
      Compare {{current_item}} with the code. Give check_result as RIGHT or WRONG, and if WRONG, an objection.
    outputs: [check_result, objection]
    onResult:
      RIGHT:
        continueLoop: true
      WRONG:
        goto: MEND
        notify:
          agent: writer
          message: The page came back. Change only what the objection names.

  - id: SUM_UP
    agent: writer
    input: |
      Word a commit message for the mending of {{stale_pages}}, after this change: {{task_description}}
    outputSchema:
      name: commit_message
      schema:
        type: object
        additionalProperties: false
        required: [subject, body]
        properties:
          subject: { type: string }
          body: { type: string }
    outputs: [subject, body]
