// Asks for the next reply, and finds a way that works where a model, a setting or a way of asking for JSON does not.
import type { ModelMessage } from 'ai';
import type { OfferedTool } from '../offered-tool.ts';
import { fullModelName, splitModel } from '../providers.ts';
import type { Session } from '../session.ts';
import { Setback } from '../setback.ts';
import { callModel, type Request, type Wishes } from './model.ts';

const USUAL_MAX_TURNS = 200;
/** With other servers, a JSON Schema mode keeps the model from calling tools. */
const MIXES_SCHEMA_AND_TOOLS = ['anthropic', 'openai'];

export const ASK_FOR_JSON = 'Now give your answer as the JSON object that the schema describes, and nothing else.';

type Method = 'response_format' | 'tool' | 'prompt';

/** What to try once a provider has refused this field. Undefined if there is nothing left to give up. */
function conceding(wishes: Wishes, field: string | undefined): Wishes | undefined {
  if (field === 'temperature' && wishes.temperature !== undefined) return { ...wishes, temperature: undefined };
  if (field !== 'reasoning_effort' || wishes.effort === 'none') return undefined;
  // In chat completions, OpenAI's newer models take tools only with their reasoning switched off.
  return { ...wishes, effort: wishes.effort === undefined ? 'none' : undefined };
}

export class Asker {
  readonly #session: Session;
  readonly #tools: OfferedTool[];
  /** The tool whose input is the structured output. */
  readonly submit?: OfferedTool;
  #method: Method;
  /** By model. */
  readonly #granted = new Map<string, Wishes>();

  constructor(session: Session, tools: OfferedTool[]) {
    const { schema, tuning } = session.job;
    this.#session = session;
    this.#tools = tools;
    this.#method = schema ? (tuning.structured?.method ?? 'response_format') : 'prompt';
    this.submit = schema && {
      name: `submit_${tuning.structured?.name ?? 'output'}`.replace(/[^\w-]/g, '_').slice(0, 64),
      description: 'Submits the final answer, which ends the step.',
      schema,
      call: async () => ({ text: 'Submitted.' }),
    };
  }

  async ask(messages: ModelMessage[]): Promise<ModelMessage> {
    const session = this.#session;
    const { model = '', tuning } = session.job;
    await session.clearToCall(USUAL_MAX_TURNS);
    try {
      return await this.#askModel(model, messages);
    } catch (error) {
      const isUnavailable =
        error instanceof Setback && (error.status === 404 || !['auth', 'agent'].includes(error.kind));
      if (!isUnavailable || !tuning.fallbackModel) throw error;
      session.warn(`${model} was not available, so ${tuning.fallbackModel} was asked.`);
      return this.#askModel(fullModelName(tuning.fallbackModel, process.env), messages);
    }
  }

  async #askModel(model: string, messages: ModelMessage[]): Promise<ModelMessage> {
    const first = this.#method;
    const others = (['response_format', 'tool', 'prompt'] as const).filter((method) => method !== first);
    let refusal: Setback | undefined;
    for (const method of first === 'prompt' ? [first] : [first, ...others]) {
      try {
        const reply = await this.#call(this.#request(model, messages, method));
        if (refusal) this.#session.warn(`Structured output was asked for by ${method}, since ${refusal.message}`);
        this.#method = method;
        return reply;
      } catch (error) {
        if (!(error instanceof Setback) || error.kind !== 'agent') throw error;
        refusal ??= error;
      }
    }
    throw refusal;
  }

  async #call(request: Request, wishes?: Wishes): Promise<ModelMessage> {
    const { model } = request;
    const tried = wishes ?? this.#granted.get(model) ?? this.#session.job.tuning;
    try {
      const reply = await callModel(this.#session, request, tried);
      this.#granted.set(model, tried);
      return reply;
    } catch (error) {
      if (!(error instanceof Setback)) throw error;
      const fewer = error.kind === 'agent' && conceding(tried, error.field);
      if (!fewer) throw error;
      const reply = await this.#call(request, fewer);
      const what =
        error.field === 'temperature' ? 'without "temperature"' : fewer.effort ? 'not to reason' : 'without "effort"';
      this.#session.warn(`${model} was asked ${what}, since ${error.message}`);
      return reply;
    }
  }

  #request(model: string, messages: ModelMessage[], method: Method): Request {
    const { submit } = this;
    const request: Request = { model, messages, tools: this.#tools };
    if (!submit || method === 'prompt') return request;
    const isDue = this.#tools.length === 0 || messages.at(-1)?.content === ASK_FOR_JSON;
    if (method === 'tool')
      return { ...request, tools: [...this.#tools, submit], forcedTool: isDue ? submit.name : undefined };
    if (MIXES_SCHEMA_AND_TOOLS.includes(splitModel(model).provider ?? '')) return { ...request, schema: submit.schema };
    return isDue ? { ...request, tools: [], schema: submit.schema } : request;
  }
}
