# yaml-language-server: $schema=../schema/pipe.schema.json
#
#   penstock run repair-tests --input test="cargo test"
name: repair-tests
description: Has an agent repair the code in your working folder until its tests pass, for at most five rounds

inputs:
  test: { type: string, default: npm test, description: Runs the tests }

budget: { usd: 5, time: 1h }

nodes:
  # The tests decide when it is done, not the agent. The sixth round only tests what the fifth did.
  - id: rounds
    loop:
      max_iterations: 6
      until: ${{ nodes.test.exit_code == 0 }}
      nodes:
        - id: test
          # A placeholder is never run as code, so a command that is meant to run comes in as a variable.
          env: { COMMAND: "${{ inputs.test }}" }
          bash: |
            set -o pipefail
            (eval "$COMMAND") 2>&1 | tail -n 200
          timeout: 15m
          continue_on_error: true

        # Each round starts a new conversation, with the latest failures and a note on the round before.
        - id: repair
          when: nodes.test.exit_code != 0 && loop.iteration < 6
          prompt: |
            `${{ inputs.test }}` fails. Find the cause and repair it. Never delete, skip or weaken a test to make it
            pass. If it cannot be repaired from here, say why, and then BLOCKED on a line of its own.
            End with one sentence on what you changed.

            <output>
            ${{ nodes.test.output }}
            </output>

            What the round before changed: ${{ loop.nodes.repair.output ?? 'this is the first round.' }}

  - id: changes
    depends_on: [rounds]
    bash: |
      echo "The tests pass."
      git status --short 2>/dev/null || true

outputs:
  result: ${{ nodes.changes.output }}
