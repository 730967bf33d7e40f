# penstock run week-in-commits --param days=14
version: 1
name: week-in-commits
description: Tells what the latest commits were about

params:
  days:
    type: integer
    default: 7

triggers:
  - id: friday
    type: cron
    schedule: "0 16 * * FRI"
    enabled: false

steps:
  - id: commits
    type: shell
    run: git log --format=%s --since="{{ params.days }} days ago"

  - id: story
    type: agent
    agent: "@ayo"
    when: "{{ steps.commits.stdout | trim != '' }}"
    prompt: Tell in one paragraph what these commits were about.
    input: "{{ steps.commits.stdout }}"

  - id: show
    type: shell
    run: printf '%s\n' {{ steps.story.output // "Nothing was committed." }}
