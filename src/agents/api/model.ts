// One call to a model, through the AI SDK.
import { APICallError, jsonSchema, type LanguageModel, type ModelMessage, Output, streamText, type ToolSet } from 'ai';
import type { Tuning } from '../../pipe/agent.ts';
import { messageOf, NodeFailure } from '../../pipe/failure.ts';
import { fieldAt, type Json, type JsonObject, toText, tryParseJson } from '../../pipe/json.ts';
import type { OfferedTool } from '../offered-tool.ts';
import { type Endpoint, endpointOf } from '../providers.ts';
import type { Session } from '../session.ts';
import { retryAfterMs, Setback } from '../setback.ts';

/** The settings that a model may refuse, and that a node can do without. */
export interface Wishes {
  temperature?: number;
  effort?: Tuning['effort'] | 'none';
}

export interface Request {
  model: string;
  messages: ModelMessage[];
  tools: OfferedTool[];
  forcedTool?: string;
  /** Asks in the provider's JSON Schema mode. */
  schema?: JsonObject;
}

// They are logged as the agent's own warnings instead.
Object.assign(globalThis, { AI_SDK_LOG_WARNINGS: false });
const warned = new Set<string>();

async function languageModel({ provider, id, url, key, keyName }: Endpoint): Promise<LanguageModel> {
  if (provider === 'anthropic') {
    const { createAnthropic } = await import('@ai-sdk/anthropic');
    return createAnthropic({ baseURL: url, ...(keyName.endsWith('_TOKEN') ? { authToken: key } : { apiKey: key }) })(
      id,
    );
  }
  const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible');
  const isOpenAi = new URL(url).hostname === 'api.openai.com';
  return createOpenAICompatible({
    name: provider,
    baseURL: url,
    apiKey: key,
    // Mistral reports usage unasked, and refuses fields that it does not know.
    includeUsage: provider !== 'mistral',
    supportsStructuredOutputs: true,
    // OpenAI's reasoning models refuse the older name, which is the only one that some other servers know.
    transformRequestBody: ({ max_tokens, ...body }) => ({
      ...body,
      [isOpenAi ? 'max_completion_tokens' : 'max_tokens']: max_tokens,
    }),
  })(id);
}

function optionsFor(
  { thinking, structured, passThrough }: Tuning,
  { effort }: Wishes,
): Record<string, Record<string, Json | undefined>> {
  return {
    anthropic: { effort: effort === 'minimal' ? 'low' : effort, thinking, anthropicBeta: passThrough?.betas },
    openaiCompatible: {
      reasoningEffort: effort === 'max' ? 'xhigh' : effort,
      strictJsonSchema: structured?.strict ?? false,
    },
  };
}

/** Providers refuse a request with half of a surrogate pair, which any cut in a text can leave. */
const wellFormed = <T>(value: T): T =>
  JSON.parse(JSON.stringify(value), (_, part: unknown) =>
    typeof part === 'string' ? Buffer.from(part).toString() : part,
  );

/** These refuse the field in which the SDK sends a model's reasoning back. */
const TAKE_NO_REASONING = ['groq', 'cerebras', 'mistral'];

const withoutReasoning = (message: ModelMessage): ModelMessage =>
  message.role === 'assistant' && Array.isArray(message.content)
    ? { ...message, content: message.content.filter(({ type }) => type !== 'reasoning') }
    : message;

function messagesFor({ provider }: Endpoint, messages: ModelMessage[]): ModelMessage[] {
  const taken = TAKE_NO_REASONING.includes(provider) ? messages.map(withoutReasoning) : messages;
  // Providers refuse an empty message.
  return withCacheMark(wellFormed(taken.filter(({ content }) => content.length > 0)));
}

/** Anthropic caches a conversation only up to a mark. */
const withCacheMark = (messages: ModelMessage[]): ModelMessage[] =>
  messages.map((message, index) =>
    index < messages.length - 1
      ? message
      : { ...message, providerOptions: { anthropic: { cacheControl: { type: 'ephemeral' } } } },
  );

function toSetback(error: unknown, { provider, url, keyName }: Endpoint): Setback {
  const call = APICallError.isInstance(error) ? error : undefined;
  const body = tryParseJson(call ? (call.responseBody ?? '') : JSON.stringify({ error })) ?? null;
  const [type, code, said, param] = ['type', 'code', 'message', 'param'].map((field) =>
    fieldAt(body, ['error', field]),
  );
  const status = call?.statusCode ?? (typeof code === 'number' ? code : undefined);
  const what = status ? `${provider} answered with status ${status}` : `The call to ${new URL(url).host} failed`;
  const advice = status === 401 ? ` Check ${keyName}.` : '';
  return new Setback(`${what}: ${toText(said ?? messageOf(error))}${advice}`, {
    status,
    type: toText(code === 'insufficient_quota' ? code : (type ?? code ?? null)),
    retryAfterMs: retryAfterMs(call?.responseHeaders),
    field: toText(param ?? null),
  });
}

/** Records what the reply cost. Throws a `Setback` if none came. */
export async function callModel(session: Session, request: Request, wishes: Wishes): Promise<ModelMessage> {
  const { system, tuning } = session.job;
  const endpoint = endpointOf(request.model, process.env);
  if ('problem' in endpoint) throw new NodeFailure('auth', endpoint.problem);
  const tools: ToolSet = Object.fromEntries(
    request.tools.map(({ name, description, schema }) => [name, { description, inputSchema: jsonSchema(schema) }]),
  );
  const stream = streamText({
    model: await languageModel(endpoint),
    system: wellFormed(system) || undefined,
    messages: messagesFor(endpoint, request.messages),
    tools,
    toolChoice: request.forcedTool ? { type: 'tool', toolName: request.forcedTool } : undefined,
    output: request.schema && Output.object({ schema: jsonSchema(request.schema), name: tuning.structured?.name }),
    maxOutputTokens: tuning.maxOutputTokens,
    temperature: wishes.temperature,
    providerOptions: optionsFor(tuning, wishes),
    maxRetries: 0,
    onError: () => undefined,
  });
  const step = await (async () => {
    for await (const part of stream.fullStream) {
      session.heard();
      if (part.type === 'error') throw part.error;
    }
    return (await stream.steps)[0];
  })().catch((error: unknown) => {
    throw toSetback(error, endpoint);
  });
  if (!step) throw new Setback(`${endpoint.provider} sent no reply.`);

  const { usage, finishReason, response, warnings = [] } = step;
  const message = response.messages.find(({ role }) => role === 'assistant') ?? { role: 'assistant', content: '' };
  const notes = warnings.flatMap((one) => (one.type === 'unsupported' ? `The model ignores "${one.feature}".` : []));
  const isCounted = usage.inputTokens !== undefined;
  if (!isCounted) notes.push(`${endpoint.provider} reports no usage, so tokens are estimated at four characters each.`);
  for (const note of notes.filter((one) => !warned.has(one) && warned.add(one))) session.warn(note);

  const estimate = (value: unknown): number => Math.ceil(JSON.stringify(value).length / 4);
  const tokens = {
    input: usage.inputTokens ?? estimate([system, request]),
    output: usage.outputTokens ?? estimate(message),
    cacheRead: usage.inputTokenDetails.cacheReadTokens,
    cacheWrite: usage.inputTokenDetails.cacheWriteTokens,
  };
  await session.spend(`${endpoint.provider}/${endpoint.id}`, tokens, isCounted ? undefined : null);
  if (finishReason === 'length') {
    throw new NodeFailure(
      'agent',
      'The reply was cut off at its limit of tokens. Raise "max_output_tokens", or ask for less.',
    );
  }
  if (finishReason === 'content-filter') throw new NodeFailure('agent', 'The model refused to answer.');
  if (step.rawFinishReason === undefined) throw new Setback(`The reply from ${endpoint.provider} broke off.`);
  return message;
}
