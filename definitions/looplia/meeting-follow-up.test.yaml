files: { notes.md: We ship on Friday. Ada writes the notes. }
file: notes.md

cases:
  - name: writes the follow-up
    replies:
      decisions:
        - write:
            contentId: notes
            actions: [Ada writes the notes]
            keyPoints: [We ship on Friday, Ada has the notes]
            importantQuotes: [We ship on Friday.]
      message:
        - write: { contentId: notes, message: { subject: Friday, body: We ship on Friday. } }
    expect:
      route: [decisions, message]
      files:
        inputs/content.md: { contains: Ada writes the notes. }
        outputs/message.json: { message: { subject: Friday } }

  - name: decisions without actions fail their validation
    replies:
      decisions: [{ write: { contentId: notes } }]
    expect:
      status: failed
      nodes:
        decisions: { error: { contains: actions } }
        message: { calls: 0 }
