git: true
inputs: { test: bash check.sh }
files:
  check.sh: '[ "$(cat answer)" = 42 ] || { echo "expected 42, got $(cat answer)"; exit 1; }'
  answer: "40"

cases:
  - name: repairs until the tests pass
    replies:
      repair:
        - { text: Added one., files: { answer: "41" } }
        - { text: Added another., files: { answer: "42" } }
    expect:
      route: [rounds, test, repair, test, repair, test, changes]
      nodes:
        repair: { prompt: { contains: [got 41, Added one.] } }
      outputs: { result: "The tests pass.\n M answer" }

  - name: passing tests need no agent
    files: { answer: "42" }
    expect:
      nodes: { repair: { calls: 0 } }

  - name: gives up after five repairs
    replies:
      test: [{ error: Still failing. }]
      repair: [I tried.]
    expect:
      status: failed
      nodes: { test: { calls: 6 }, repair: { calls: 5 }, changes: blocked }
