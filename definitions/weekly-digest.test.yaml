git: true
setup: git commit --quiet --allow-empty --message "Add dark mode"

cases:
  - name: sends the digest
    replies: { write: [Dark mode is here.] }
    expect:
      nodes: { write: { prompt: { contains: Add dark mode } } }
      sent: [{ to: "slack:#engineering", message: Dark mode is here. }]

  - name: a quiet week sends nothing
    replies: { commits: [""] }
    expect:
      sent: []
      outputs: { digest: Nothing was committed. }

  - name: goes on without the remote, and reports a failure
    replies:
      fetch: [{ error: No network. }]
      write: [{ error: The model is away. }]
    expect:
      status: failed
      nodes: { fetch: { attempts: 3 }, commits: completed }
      sent: [{ message: { contains: [The digest failed, The model is away.] } }]
