# yaml-language-server: $schema=../schema/pipe.schema.json
#
#   penstock run weekly-digest --input channel=email:team@example.com
#
# To have it every Monday, set `enabled: true` below and run `penstock trigger sync`.
name: weekly-digest
description: Tells the team what changed in the repository this week

inputs:
  days: { type: integer, default: 7 }
  channel: { type: string, default: "slack:#engineering", description: "slack:#ROOM or email:ADDRESS" }

triggers:
  # If the machine is asleep at nine, the digest still goes out that day.
  - { name: monday-digest, cron: "0 9 * * MON", catch_up: 12h, enabled: false }

budget: { usd: 1 }

nodes:
  # A digest of what is already here is better than none, so a failed fetch stops nothing.
  - id: fetch
    bash: '[ -z "$(git remote)" ] || git fetch --quiet'
    timeout: 2m
    retry: { attempts: 3, delay: 30s }
    continue_on_error: true

  - id: commits
    depends_on: [fetch]
    bash: |
      tip=$(git rev-parse --verify --quiet origin/HEAD || echo HEAD)
      git log --no-merges --max-count=300 --since="${{ inputs.days }} days ago" --format='%h %an: %s' "$tip" --

  # A quiet week costs nothing and sends nothing: the skip spreads to `send`.
  - id: write
    when: nodes.commits.output
    model: haiku
    allowed_tools: []
    prompt: |
      Write a digest of these commits from the last ${{ inputs.days }} days, for colleagues who did not follow them.
      Lead with what users will notice, group the rest by theme, and credit people by name. Use plain text, at most
      200 words, and nothing that the commits do not say.

      ${{ nodes.commits.output }}
    retry: 2

  - id: send
    notify: { channel: "${{ inputs.channel }}", message: "${{ nodes.write.output }}" }

# Nobody watches a scheduled run, so it has to say when it fails.
hooks:
  on_error:
    notify: { channel: "${{ inputs.channel }}", message: "The digest failed in run ${{ run.id }}. ${{ run.error }}" }

outputs:
  digest: ${{ nodes.write.output ?? 'Nothing was committed.' }}
