git: true

cases:
  - name: tells the story of the commits
    setup: git commit --quiet --allow-empty --message "Add dark mode"
    replies: { story: [It got darker.] }
    expect:
      nodes:
        story: { prompt: { contains: Add dark mode } }
        show: { output: It got darker. }

  - name: a quiet week needs no agent
    replies: { commits: [""] }
    expect:
      nodes: { story: skipped, show: { output: Nothing was committed. } }
