# penstock run answer-report '{"report": "It crashes when the config file is empty."}'
name: answer-report
description: Sorts a user's report, looks for the cause of a bug, and drafts the answer
version: "1.0.0"

inputs:
  - name: report
    type: string
  - name: sentences
    type: number
    default: 4

outputs:
  - name: kind
    from: sort
    field: kind
  - name: answer
    from: answer

steps:
  - name: sort
    agent: "@sorter"
    prompt: "Sort this report: {{.input.report}}"
    timeout: 2m
    retries: 1
    retry_delay: 1s
    on_error: retry

  - name: find-cause
    agent: "@responder"
    depends_on: [sort]
    condition: "{{.steps.sort.output.kind}} == 'bug'"
    prompt: "Find the likely cause in this project, and change nothing: {{.steps.sort.output.gist}}"
    timeout: 15m
    on_error: continue

  - name: answer
    agent: "@responder"
    depends_on: [find-cause]
    skills: [plain-words]
    context:
      files: ["README*"]
    prompt: |
      Answer this {{.steps.sort.output.kind}} in at most {{.input.sentences}} sentences: {{.input.report}}
      {{- if eq .steps.find-cause.status "success"}}
      The likely cause: {{.steps.find-cause.output}}
      {{- end}}

on_complete:
  run: echo '{{.flow.started_at}} answered a {{.steps.sort.output.kind}}' >> answered.log
