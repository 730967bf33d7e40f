// Follows the stream-json output of one Claude Code process.
import { isObject, type Json, type JsonObject, tryParseJson } from '../../pipe/json.ts';
import { combine, costOf, type Tokens } from '../prices.ts';
import type { Session } from '../session.ts';
import { Setback } from '../setback.ts';

interface Block {
  type: string;
  text?: string;
  id?: string;
  name?: string;
  input?: Json;
  tool_use_id?: string;
  content?: string | Block[];
  is_error?: boolean;
}

type Usage = Partial<
  Record<`${'input' | 'output' | 'cache_read_input' | 'cache_creation_input'}_tokens`, number | null>
>;
type Totals = Record<`${'input' | 'output' | 'cacheReadInput' | 'cacheCreationInput'}Tokens` | 'costUSD', number> & {
  costBasis?: string;
};

/** The fields that are read, of all kinds of line together. */
export interface Line {
  type?: string;
  subtype?: string;
  parent_tool_use_id?: string | null;
  message?: { id?: string; model?: string; content?: string | Block[] };
  event?: { type: string; message?: { model: string; usage?: Usage }; usage?: Usage };
  tools?: string[];
  mcp_servers?: { name: string; status: string }[];
  error?: string;
  error_status?: number | null;
  retry_delay_ms?: number;
  is_error?: boolean;
  result?: string;
  errors?: string[];
  structured_output?: JsonObject;
  api_error_status?: number | null;
  api_error_type?: string;
  terminal_reason?: string;
  permission_denials?: { tool_name: string; tool_use_id: string }[];
  model_usage_since_last_result?: Record<string, Totals>;
}

const textOf = (content: Block['content'] = ''): string =>
  typeof content === 'string' ? content : content.flatMap((block) => block.text ?? []).join('\n');

export class ClaudeStream {
  readonly #session: Session;
  readonly #denied = new Set<string>();
  /** What is in the ledger already, by model. */
  readonly #recorded = new Map<string, Tokens>();
  #reply?: { model: string; usage: Usage };
  #message?: { id?: string; text: string };
  #offered?: string[];
  /** The ids of the calls whose results have come. */
  readonly answered = new Set<string>();
  hasStarted = false;
  lastText = '';
  lastMessageId?: string;
  /** The class of an error that Claude Code reported as a message. */
  ownError?: string;
  result?: Line;

  constructor(session: Session) {
    this.#session = session;
  }

  deny(id: string, tool: string, reason: string): void {
    if (!this.#denied.has(id)) this.#session.log({ type: 'denied', id, tool, reason });
    this.#denied.add(id);
  }

  async read(text: string): Promise<void> {
    const parsed = tryParseJson(text);
    const line: Line = isObject(parsed) ? parsed : {};
    if (line.subtype === 'init') this.#started(line);
    else if (line.subtype === 'api_retry') this.#retrying(line);
    else if (line.type === 'stream_event' && !line.parent_tool_use_id) await this.#streamed(line);
    else if (line.type === 'assistant' || line.type === 'user') this.#spoke(line);
    else if (line.type === 'result') await this.#ended(line);
  }

  /** A message comes a block at a time. */
  endMessage(): void {
    if (this.#message?.text.trim()) {
      this.lastText = this.#message.text;
      this.#session.log({ type: 'text', text: this.lastText });
    }
    this.#message = undefined;
  }

  #started({ tools, mcp_servers = [] }: Line): void {
    this.hasStarted = true;
    this.#offered = tools;
    for (const { name } of mcp_servers.filter(({ status }) => status === 'failed')) {
      this.#session.warn(`Claude Code could not use the MCP server "${name}".`);
    }
  }

  /** Its own waits would not survive a restart. It has to see an overload a few times to turn to a fallback model. */
  #retrying({ error, error_status, retry_delay_ms, parent_tool_use_id }: Line): void {
    const status = error_status ?? undefined;
    const what = status ? `got status ${status} (${error})` : 'could not reach its service';
    const advice = status === 401 ? ' Check ANTHROPIC_API_KEY, or sign in with "claude auth login".' : '';
    const setback = new Setback(`Claude Code ${what}.${advice}`, { status, retryAfterMs: retry_delay_ms });
    const mayFallBack = setback.kind === 'overloaded' && this.#session.job.tuning.fallbackModel;
    if (!mayFallBack && !parent_tool_use_id) throw setback;
  }

  async #streamed({ event }: Line): Promise<void> {
    if (event?.message) this.#reply = { model: event.message.model, usage: event.message.usage ?? {} };
    if (event?.type !== 'message_delta' || !this.#reply) return;
    const { model, usage } = this.#reply;
    const count = (field: keyof Usage): number => event.usage?.[field] ?? usage[field] ?? 0;
    const [cacheRead, cacheWrite] = [count('cache_read_input_tokens'), count('cache_creation_input_tokens')];
    const tokens = {
      input: count('input_tokens') + cacheRead + cacheWrite,
      output: count('output_tokens'),
      cacheRead,
      cacheWrite,
    };
    this.#reply = undefined;
    this.#recorded.set(model, combine(this.#recorded.get(model), tokens, 1));
    this.endMessage();
    await this.#session.spend(`anthropic/${model}`, tokens);
    this.#session.replied();
  }

  #spoke({ type, message = {}, parent_tool_use_id, error }: Line): void {
    this.ownError = error;
    // Claude Code words its own errors as messages of a model that does not exist.
    if (message.model === '<synthetic>' || !Array.isArray(message.content)) return;
    if (type === 'assistant' && !parent_tool_use_id) this.lastMessageId = message.id;
    for (const { type: kind, text = '', id = '', name = '', input = null, ...block } of message.content) {
      if (kind === 'text' && type === 'assistant' && !parent_tool_use_id) {
        if (this.#message?.id !== message.id) this.endMessage();
        this.#message = { id: message.id, text: (this.#message?.text ?? '') + text };
      } else if (kind === 'tool_use') {
        this.endMessage();
        this.#session.log({ type: 'tool_call', id, tool: name, input });
        const isMissing = this.#offered?.includes(name) === false && !this.#session.rules.offers(name);
        if (isMissing && !name.startsWith('mcp__')) this.deny(id, name, 'This node has no such tool.');
      } else if (kind === 'tool_result' && block.tool_use_id) {
        this.#session.log({
          type: 'tool_result',
          id: block.tool_use_id,
          text: textOf(block.content),
          isError: block.is_error,
        });
        this.answered.add(block.tool_use_id);
      }
    }
  }

  /** The totals also cover what the stream does not show, such as sub-agents and compaction. */
  async #ended(line: Line): Promise<void> {
    this.result = line;
    this.endMessage();
    for (const { tool_use_id, tool_name } of line.permission_denials ?? []) {
      this.deny(tool_use_id, tool_name, "Claude Code's permission rules refused it.");
    }
    const totals = Object.entries(line.model_usage_since_last_result ?? {});
    for (const [index, [name, total]] of totals.entries()) {
      const model = name.replace(/\[.*/, '');
      // A gateway may answer under another name than the one that it was asked for.
      const recorded = this.#recorded.get(model) ?? (index === 0 ? this.#recorded.values().next().value : undefined);
      const { cacheReadInputTokens: cacheRead, cacheCreationInputTokens: cacheWrite } = total;
      const all = {
        input: total.inputTokens + cacheRead + cacheWrite,
        output: total.outputTokens,
        cacheRead,
        cacheWrite,
      };
      const rest = combine(all, recorded, -1);
      if (rest.input + rest.output === 0) continue;
      const itsOwn = total.costBasis === 'list' && !recorded ? total.costUSD : null;
      const usd = await costOf(`anthropic/${model}`, rest, this.#session.job.ledger.prices);
      await this.#session.spend(`anthropic/${model}`, rest, usd ?? itsOwn);
    }
  }
}
