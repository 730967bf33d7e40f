// What a completed run prints on stdout.
import type { Readable } from 'node:stream';
import { folderOf } from '../client/handle.ts';
import { Refusal, type RunHandle, type RunReport } from '../client.ts';
import { readWholeOutput } from '../host/logs.ts';
import { type Json, toText } from '../pipe/json.ts';
import { note, print, printStream } from './output.ts';

export async function printResult(run: RunHandle, report: RunReport): Promise<void> {
  const { text, cutNode } = resultOf(report);
  const whole = cutNode === undefined ? undefined : wholeOutput(run, report.nodes[cutNode]?.step);
  if (whole) return printStream(whole);
  if (cutNode) note(`This is only the start of the output of "${cutNode}". The rest is on the machine that ran it.`);
  if (text !== '') print(text);
}

function wholeOutput(run: RunHandle, step: string | undefined): Readable | undefined {
  try {
    return step === undefined ? undefined : readWholeOutput(folderOf(run), step);
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

const show = (value: Json): string => (typeof value === 'object' ? JSON.stringify(value, null, 2) : toText(value));

/** The outputs by name, or the bare value if there is only one. For a pipe without any, the last node's output. */
export function resultOf(report: RunReport): { text: string; cutNode?: string } {
  const outputs = Object.entries(report.outputs);
  if (outputs.length > 1) {
    const lines = outputs.map(([name, value]) => {
      const text = show(value);
      return text.includes('\n') ? `${name}:\n${text.replace(/^(?=.)/gm, '  ')}` : `${name}: ${text}`;
    });
    return { text: lines.join('\n') };
  }
  if (outputs[0]) return { text: outputs[0][1] === null ? '' : show(outputs[0][1]) };
  const name = lastNode(report);
  const node = name === undefined ? undefined : report.nodes[name];
  return { text: !node || node.output === null ? '' : show(node.output), cutNode: node?.truncated ? name : undefined };
}

/** The last to start, not counting a sub-pipe's nodes, whose caller speaks for them. */
function lastNode({ order, nodes }: RunReport): string | undefined {
  const isInner = (name: string): boolean => name.includes('/') && Object.hasOwn(nodes, name.split('/')[0] ?? '');
  return order.findLast((name) => nodes[name]?.status === 'completed' && !isInner(name));
}
