git: true
message: Our customers

cases:
  - name: reworks the notes until they are approved
    programs: { cat: 'if [[ $1 == */notes.md ]]; then echo The notes.; else /bin/cat "$@"; fi' }
    replies:
      triage: [{ outputs: { noticeable: true, headline: Dark mode } }]
      review: [{ decision: reject, text: Make them shorter. }, { decision: approve }]
      "*": [Written.]
    expect:
      route: [history, triage, draft, review, publish]
      nodes:
        review: { prompt: { contains: Make them shorter. } }
        publish: { output: "# Dark mode\nThe notes." }

  - name: cancels when no user would notice
    replies:
      triage: [{ outputs: { noticeable: false, headline: Chores } }]
    expect:
      status: cancelled
      error: { contains: No user would notice }
      nodes: { draft: { calls: 0 } }
