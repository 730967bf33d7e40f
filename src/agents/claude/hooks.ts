// Claude Code waits for these before each tool call and before each further model call. That is when the node's rules
// and budgets are applied, and when its session, which it writes late and outside the run's folder, is copied.
import { setTimeout as sleep } from 'node:timers/promises';
import { readText, writeDurably } from '../../host/files.ts';
import { isWithin, realPath } from '../../host/paths.ts';
import { messageOf } from '../../pipe/failure.ts';
import { fieldAt, isObject, type Json, type JsonObject, toText } from '../../pipe/json.ts';
import { MCP_NAME } from '../bridge.ts';
import type { Session } from '../session.ts';
import { Denied } from '../tool.ts';
import { commonName, READING_TOOLS, WRITING_TOOLS } from '../tool-rules.ts';
import { checkCommand } from '../tools/command-access.ts';
import { FileAccess } from '../tools/file-access.ts';
import type { ClaudeStream } from './stream.ts';

const PATIENCE_MS = 3000;

async function until(holds: () => boolean): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !holds() && Date.now() < deadline; ) await sleep(15);
}

export class ClaudeHooks {
  readonly #session: Session;
  readonly #stream: ClaudeStream;
  readonly #access: FileAccess;
  #sessionFile = '';
  #copying = Promise.resolve();
  /** Why it was told to stop, if not for `complete` or `fail`. */
  objection?: unknown;

  constructor(session: Session, stream: ClaudeStream) {
    this.#session = session;
    this.#stream = stream;
    this.#access = new FileAccess(session.job, session.rules);
  }

  async answer(path: string, input: JsonObject): Promise<JsonObject> {
    this.#sessionFile = toText(input.transcript_path ?? null);
    if (path === '/before-tool') return this.#beforeTool(input);
    if (path === '/before-model') return this.#beforeModel(input);
    const [event = '', index = ''] = path.split('/').slice(2);
    const entries = [fieldAt(this.#session.job.tuning.passThrough ?? {}, ['hooks', event])].flat();
    const response = fieldAt(entries, [index, 'response']);
    return isObject(response) ? response : {};
  }

  keepFinal(sessionFile: string | undefined, lastMessageId?: string): Promise<void> {
    this.#sessionFile = sessionFile ?? this.#sessionFile;
    return this.#keep(this.#sessionFile && lastMessageId ? [`"id":"${lastMessageId}"`] : []);
  }

  /** Copies the session into the attempt's folder, once it holds these texts. */
  #keep(marks: string[]): Promise<void> {
    const copy = async (): Promise<void> => {
      const read = (): string => (this.#sessionFile && readText(this.#sessionFile)) || '';
      await until(() => marks.every((mark) => read().includes(mark)));
      const content = read();
      if (content) await writeDurably(this.#session.transcript, content.slice(0, content.lastIndexOf('\n') + 1));
      await this.#session.save();
    };
    this.#copying = this.#copying.then(copy, copy);
    return this.#copying;
  }

  async #beforeTool({ tool_name, tool_input = null, tool_use_id, agent_id }: JsonObject): Promise<JsonObject> {
    const [name, id] = [String(tool_name), String(tool_use_id)];
    const decide = (permissionDecision: string, permissionDecisionReason = ''): JsonObject => ({
      hookSpecificOutput: { hookEventName: 'PreToolUse', permissionDecision, permissionDecisionReason },
    });
    try {
      const isCleared = this.#check(name, tool_input);
      if (!agent_id) await this.#keep([`"id":"${id}"`]);
      return isCleared ? decide('allow') : {};
    } catch (error) {
      this.#stream.deny(id, name, messageOf(error));
      return decide('deny', messageOf(error));
    }
  }

  /** Throws to refuse the call. False leaves it to Claude Code's own rules. */
  #check(name: string, input: Json): boolean {
    const { rules } = this.#session;
    const tool = name === 'NotebookEdit' ? 'edit' : commonName(name);
    const field = (key: string): string => toText(fieldAt(input, [key]));
    if (tool === 'bash') {
      checkCommand(field('command'), rules);
      return rules.offers(tool);
    }
    if ([...READING_TOOLS, ...WRITING_TOOLS].includes(tool)) {
      const path = field('file_path') || field('notebook_path') || field('path') || '.';
      // That is where it puts a result that is too long to show.
      if (tool === 'read' && isWithin(realPath(this.#sessionFile.replace(/\.jsonl$/, '')), realPath(path)))
        return false;
      this.#access.resolve(tool, path);
      // A glob may lead elsewhere than its starting point.
      if (tool === 'find' && /^[/~]|\.\./.test(field('pattern'))) return false;
      return true;
    }
    if (name.startsWith('mcp__') && !name.startsWith(`mcp__${MCP_NAME}__`) && !rules.offers(name)) {
      throw new Denied('This node has no such tool.');
    }
    return rules.isAll;
  }

  async #beforeModel({ tool_calls, agent_id }: JsonObject): Promise<JsonObject> {
    const ids = agent_id ? [] : [tool_calls ?? []].flat().map((call) => toText(fieldAt(call, ['tool_use_id'])));
    try {
      // By then the reply that made these calls is in the ledger.
      await until(() => ids.every((id) => this.#stream.answered.has(id)));
      await this.#keep(ids.map((id) => `"tool_use_id":"${id}"`));
      const isLast = [tool_calls ?? []].flat().some((call) => fieldAt(call, ['tool_name']) === 'StructuredOutput');
      if (this.#session.progress.ending) return { continue: false, stopReason: 'The step is over.' };
      if (!isLast) await this.#session.clearToCall();
      return {};
    } catch (error) {
      this.objection = error;
      return { continue: false, stopReason: messageOf(error) };
    }
  }
}
