git: true
files: { price.js: "export const total = (a, b) => a + b;\n" }
setup: echo 'export const total = (a, b) => a - b;' > price.js
replies:
  reviews:
    - outputs: { findings: [{ place: "price.js:1", problem: It subtracts. }] }
    - outputs: { findings: [] }
  verdict: [{ outputs: { blocking: true, report: The total subtracts. } }]

cases:
  - name: every side is heard, and the findings are merged
    expect:
      nodes:
        reviews: { calls: 4, prompt: { contains: a - b } }
        verdict: { prompt: { contains: It subtracts. } }
        enforce: skipped
      outputs: { review: The total subtracts. }

  - name: a blocking finding fails a strict run
    inputs: { strict: true, sides: [correctness] }
    expect:
      status: failed
      nodes: { enforce: { error: { contains: The total subtracts. } } }

  - name: without changes no agent is asked
    setup: "true"
    expect:
      route: [diff]
      outputs: { review: There are no changes to review. }
