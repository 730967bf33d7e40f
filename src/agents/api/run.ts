// The `api` runner. What to do next is always read off the transcript, so a restart takes the same path as a turn.
import type { ToolCallPart } from 'ai';
import { isObject, type Json, jsonIn } from '../../pipe/json.ts';
import type { Answer } from '../job.ts';
import { type OfferedTool, offer, type ToolResult } from '../offered-tool.ts';
import { ownTools } from '../own-tools.ts';
import type { Runner, Session } from '../session.ts';
import { bashTool } from '../tools/bash.ts';
import { FileAccess } from '../tools/file-access.ts';
import { fileTools } from '../tools/files.ts';
import { searchTools } from '../tools/search.ts';
import { webFetch, webSearch } from '../tools/web.ts';
import { ASK_FOR_JSON, Asker } from './asker.ts';
import { callsIn, INTERRUPTED, resultMessage, Transcript, textIn } from './transcript.ts';

export const runApi: Runner = async (session) => {
  const { job, rules } = session;
  const access = new FileAccess(job, rules);
  const common = [...fileTools(access), ...searchTools(access), bashTool(rules), webSearch, webFetch];
  const servers = await Promise.all(
    Object.entries(job.mcpServers ?? {}).map(async ([name, config]) =>
      (await import('./mcp-client.ts')).connectTo(name, config, job.workspace),
    ),
  );
  const listed = [...common.map((tool) => offer(tool, session)), ...servers.flatMap(({ tools }) => tools)];
  try {
    return await converse(session, [...listed.filter(({ name }) => rules.offers(name)), ...(await ownTools(session))]);
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
};

async function converse(session: Session, tools: OfferedTool[]): Promise<Answer> {
  const transcript = await Transcript.open(session);
  const asker = new Asker(session, tools);
  async function answer(call: ToolCallPart, result: ToolResult): Promise<void> {
    await transcript.add(resultMessage(call, result));
    session.log({ type: 'tool_result', id: call.toolCallId, ...result });
  }

  // Calls run one at a time, so only the first that has no result can have begun.
  const [cutOff] = transcript.unanswered;
  if (cutOff) await answer(cutOff, INTERRUPTED);

  for (;;) {
    for (const call of transcript.unanswered) {
      await answer(call, await perform(session, asker.submit ? [...tools, asker.submit] : tools, call));
    }
    const { reply } = transcript;
    const text = textIn(reply);
    const calls = callsIn(reply);
    const document = calls.find(({ toolName }) => toolName === asker.submit?.name)?.input;
    if (isObject(document)) return { text, document };
    if (session.progress.ending) return { text };
    if (reply && calls.length === 0) {
      const request = followUp(session, transcript, tools, text);
      if (request === undefined) return { text };
      await transcript.add({ role: 'user', content: request });
    }

    const next = await asker.ask(transcript.messages);
    await transcript.add(next);
    session.log({ type: 'text', text: textIn(next) });
    session.replied();
    await session.save();
  }
}

/** What to say to a model that has stopped too soon. */
function followUp(session: Session, { messages }: Transcript, tools: OfferedTool[], text: string): string | undefined {
  if (!session.job.schema) return session.nudge();
  const wasAsked = tools.length === 0 || messages.findLast(({ role }) => role === 'user')?.content === ASK_FOR_JSON;
  return wasAsked || isObject(jsonIn(text)) ? undefined : ASK_FOR_JSON;
}

async function perform(session: Session, tools: OfferedTool[], call: ToolCallPart): Promise<ToolResult> {
  const { toolCallId: id, toolName: name, input } = call;
  session.log({ type: 'tool_call', id, tool: name, input: (input ?? null) as Json });
  const tool = tools.find((one) => one.name === name);
  if (tool) return tool.call(input, id);
  const reason = `This node has no such tool. It has: ${tools.map((one) => one.name).join(', ') || 'none'}.`;
  session.log({ type: 'denied', id, tool: name, reason });
  return { text: reason, isError: true };
}
