files:
  docs/install.md: Run the installer.
  docs/more/café notes.txt: Bring a cup.
  docs/logo.svg: <svg/>

cases:
  - name: indexes every document, in order
    inputs: { into: out }
    replies:
      summarize: [{ outputs: { summary: It is short., topics: [setup, habits] } }]
    expect:
      outputs: { documents: 2, summarized: 2, index: out/SUMMARIES.md }
      files:
        out/SUMMARIES.md: |
          # Summaries

          - **install.md**: It is short. (setup, habits)
          - **more/café notes.txt**: It is short. (setup, habits)

  - name: a document that fails does not fail the batch
    message: docs/more
    replies: { summarize: [This is not JSON.] }
    expect:
      nodes: { summarize: { calls: 2 } }
      outputs: { documents: 1, summarized: 0 }
      files:
        SUMMARIES.md: { contains: "**café notes.txt** could not be summarized." }
