# Each case runs the pipe in an empty, temporary folder. Scripts really run; replies stand in for agents.
cases:
  - name: greets without an agent
    expect:
      route: [greet, card]
      nodes: { poem: skipped }
      outputs: { card: "Hello, world!" }

  - name: adds the agent's poem
    inputs: { who: Ada, poem: true }
    replies:
      poem: [The engine hums all day.]
    expect:
      nodes:
        poem: { prompt: { contains: "Hello, Ada!" } }
      outputs:
        card: |
          Hello, Ada!
          The engine hums all day.
