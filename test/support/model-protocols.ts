// The three wire formats of `model-server.ts`: how to read a request, and how to stream an answer.
import type { IncomingHttpHeaders } from 'node:http';

// biome-ignore lint/suspicious/noExplicitAny: tests assert on its shape
type Wire = any;

export interface ModelRequest {
  protocol: 'messages' | 'chat' | 'responses';
  model: string;
  system: string;
  /** The text of all of the user's messages, and that of each of the model's. */
  prompt: string;
  said: string[];
  /** The names of the tools on offer. */
  tools: string[];
  /** Every tool result so far, oldest first. */
  results: { id: string; text: string }[];
  body: Wire;
  headers: IncomingHttpHeaders;
}

export interface Answer {
  id: string;
  model: string;
  text: string;
  calls: { id: string; name: string; input: object }[];
  truncated?: boolean;
  usage: { input: number; output: number };
}

interface Protocol {
  path: string;
  read(body: Wire, headers: IncomingHttpHeaders): ModelRequest;
  stream(answer: Answer): (object | string)[];
}

const textOf = (content: Wire): string =>
  Array.isArray(content) ? content.flatMap((part) => part.text ?? []).join('\n') : (content ?? '');

/** Codex puts the tools of an MCP server in a namespace. */
const namesOf = (tool: Wire): string[] =>
  tool.tools?.map(({ name }: Wire) => `${tool.name}__${name}`) ?? [tool.name ?? tool.function?.name ?? tool.type];

function reader(protocol: ModelRequest['protocol'], resultsIn: (message: Wire) => ModelRequest['results']) {
  return (body: Wire, headers: IncomingHttpHeaders): ModelRequest => {
    const messages: Wire[] = body.messages ?? body.input;
    const by = (...roles: string[]) =>
      messages.filter(({ role }) => roles.includes(role)).map(({ content }) => textOf(content));
    return {
      protocol,
      model: body.model,
      system: [textOf(body.system ?? body.instructions), ...by('system', 'developer')].join('\n').trim(),
      prompt: by('user').join('\n').trim(),
      said: by('assistant'),
      tools: (body.tools ?? []).flatMap(namesOf),
      results: messages.flatMap(resultsIn),
      body,
      headers,
    };
  };
}

const messages: Protocol = {
  path: '/messages',
  read: reader('messages', ({ content }) =>
    (Array.isArray(content) ? content : [])
      .filter(({ type }) => type === 'tool_result')
      .map((part) => ({ id: part.tool_use_id, text: textOf(part.content) })),
  ),
  stream({ id, model, text, calls, truncated, usage }) {
    const blocks = [
      ...(text
        ? [
            [
              { type: 'text', text: '' },
              { type: 'text_delta', text },
            ],
          ]
        : []),
      ...calls.map((call) => [
        { type: 'tool_use', ...call, input: {} },
        { type: 'input_json_delta', partial_json: JSON.stringify(call.input) },
      ]),
    ];
    const message = { id: `msg_${id}`, type: 'message', role: 'assistant', model, content: [], stop_reason: null };
    const stop_reason = truncated ? 'max_tokens' : calls.length > 0 ? 'tool_use' : 'end_turn';
    return [
      { type: 'message_start', message: { ...message, usage: { input_tokens: usage.input, output_tokens: 1 } } },
      ...blocks.flatMap(([content_block, delta], index) => [
        { type: 'content_block_start', index, content_block },
        { type: 'content_block_delta', index, delta },
        { type: 'content_block_stop', index },
      ]),
      { type: 'message_delta', delta: { stop_reason, stop_sequence: null }, usage: { output_tokens: usage.output } },
      { type: 'message_stop' },
    ];
  },
};

const chat: Protocol = {
  path: '/chat/completions',
  read: reader('chat', (message) =>
    message.role === 'tool' ? [{ id: message.tool_call_id, text: textOf(message.content) }] : [],
  ),
  stream({ id, model, text, calls, truncated, usage }) {
    const chunk = (fields: object) => ({ id: `chat_${id}`, object: 'chat.completion.chunk', model, ...fields });
    const tool_calls = calls.map((call, index) => ({
      index,
      id: call.id,
      type: 'function',
      function: { name: call.name, arguments: JSON.stringify(call.input) },
    }));
    const finish_reason = truncated ? 'length' : calls.length > 0 ? 'tool_calls' : 'stop';
    return [
      chunk({ choices: [{ index: 0, delta: { role: 'assistant', content: text, tool_calls } }] }),
      chunk({ choices: [{ index: 0, delta: {}, finish_reason }] }),
      chunk({ choices: [], usage: { prompt_tokens: usage.input, completion_tokens: usage.output } }),
      '[DONE]',
    ];
  },
};

const responses: Protocol = {
  path: '/responses',
  read: reader('responses', (item) =>
    item.type?.endsWith('_output') ? [{ id: item.call_id, text: textOf(item.output) }] : [],
  ),
  stream({ id, model, text, calls, usage }) {
    const content = [{ type: 'output_text', text, annotations: [] }];
    const items = [
      ...(text ? [{ type: 'message', id: `msg_${id}`, role: 'assistant', content }] : []),
      ...calls.map((call) => ({
        type: 'function_call',
        call_id: call.id,
        namespace: /^(.*)__/.exec(call.name)?.[1],
        name: call.name.replace(/^.*__/, ''),
        arguments: JSON.stringify(call.input),
      })),
    ];
    const response = { id: `resp_${id}`, model };
    const tokens = { input_tokens: usage.input, output_tokens: usage.output, total_tokens: usage.input + usage.output };
    return [
      { type: 'response.created', response },
      ...items.map((item, output_index) => ({ type: 'response.output_item.done', output_index, item })),
      { type: 'response.completed', response: { ...response, usage: tokens } },
    ];
  },
};

export const PROTOCOLS = [messages, chat, responses];
