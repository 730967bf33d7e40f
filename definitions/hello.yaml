# yaml-language-server: $schema=../schema/pipe.schema.json
#
#   penstock run hello Ada
#   penstock test hello
name: hello
description: Greets someone, and can have an agent add a poem

inputs:
  who: { type: string, default: world, message: true, description: Whom to greet }
  poem: { type: boolean, default: false, description: Have an agent write a poem. Needs a model }

nodes:
  # A value reaches a script as data, never as code.
  - id: greet
    bash: echo "Hello, ${{ inputs.who }}!"

  # A node waits for the nodes that it refers to. Otherwise nodes run side by side.
  - id: poem
    when: inputs.poem
    allowed_tools: []
    prompt: Write two rhyming lines to follow "${{ nodes.greet.output }}"

  # A skip spreads to what depends on it, unless a trigger rule says otherwise.
  - id: card
    trigger_rule: none_failed_min_one_success
    bash: printf '%s\n' "${{ nodes.greet.output }}" "${{ nodes.poem.output }}"

outputs:
  card: ${{ trim(nodes.card.output) }}
