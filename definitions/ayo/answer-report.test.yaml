inputs: { report: It crashes when the config file is empty. }
files: { README.md: Tidepool counts waves. }

cases:
  - name: a bug's cause goes into the answer
    replies:
      sort: [{ outputs: { kind: bug, gist: An empty config crashes it. } }]
      find-cause: [The parser returns null.]
      answer: [A fix is on its way.]
    expect:
      nodes:
        answer: { prompt: { contains: [The parser returns null., Tidepool counts waves.] } }
      outputs: { kind: bug, answer: A fix is on its way. }
      files: { answered.log: { contains: answered a bug } }

  - name: a question is answered without a search
    replies:
      sort: [{ outputs: { kind: question, gist: May the config be empty? } }]
      answer: [It may.]
    expect:
      route: [sort, answer]
      nodes:
        answer: { prompt: { lacks: The likely cause } }
