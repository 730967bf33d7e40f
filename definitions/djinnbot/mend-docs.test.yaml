message: The --colour flag is now --color
inputs: { project_name: Tidepool }

replies:
  SURVEY: [{ outputs: { stale_pages: '["cli.md", "faq.md"]' } }]
  MEND: [{ outputs: { edit_note: Renamed the flag. } }]
  CHECK:
    - outputs: { check_result: WRONG, objection: An example still says colour. }
    - outputs: { check_result: RIGHT, objection: "" }
  SUM_UP: [{ outputs: { subject: Rename the flag in the docs, body: Two pages. } }]

expect:
  route: [SURVEY, MEND, CHECK, MEND, CHECK, MEND, CHECK, SUM_UP]
  nodes:
    SURVEY: { prompt: { contains: Survey the docs of Tidepool } }
    MEND: { prompt: { contains: Mend the page faq.md } }
    SUM_UP: { output: { subject: Rename the flag in the docs } }
  sent: [{ to: "agent:writer", message: { contains: The page came back. } }]
