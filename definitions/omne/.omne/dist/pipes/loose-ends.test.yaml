inputs: { marker: LATER }
files: { main.js: "// LATER: handle errors\n" }

cases:
  - name: shows the agent's ranking
    replies:
      rank: [{ files: { LOOSE-ENDS.md: 1. main.js ignores errors } }]
    expect:
      route: [[find, recent], rank, show]
      nodes: { show: { output: 1. main.js ignores errors } }
      files: { loose-ends.txt: "main.js:1:// LATER: handle errors" }

  - name: the gate stops a ranking that was never written
    replies: { rank: [Done.] }
    expect:
      status: failed
      nodes:
        rank: { error: { contains: LOOSE-ENDS.md is missing or empty. } }
        show: { calls: 0 }
