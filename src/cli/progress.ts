// A run's progress on stderr: a table that is redrawn on a terminal, and a line for each change anywhere else.
import type { createLogUpdate } from 'log-update';
import type { NodeReport, RunReport } from '../pipe/report.ts';
import { isTerminal, note, table } from './output.ts';
import { nodeLine, nodeRows, tally } from './run-view.ts';

export interface Progress {
  update(report: RunReport): void;
  /** Writes a line that stays. */
  say(text: string): void;
  /** Keeps the screen still while a person types. */
  hold<T>(during: () => Promise<T>): Promise<T>;
  /** Leaves the last state on show. */
  end(report?: RunReport): void;
}

/** A terminal that does not know its size has no room to redraw in. */
export const createProgress = (): Progress =>
  isTerminal(process.stderr) && process.stderr.rows > 0 ? liveTable() : changeLines();

function changeLines(): Progress {
  const seen = new Map<string, string>();
  const when = (node: NodeReport): number => node.endedAt ?? node.startedAt ?? Number.MAX_SAFE_INTEGER;
  function update(report: RunReport): void {
    const lines = Object.entries(report.nodes)
      .sort(([, a], [, b]) => when(a) - when(b))
      .flatMap(([name, node]) => {
        const state = [node.status, node.startedAt, node.attempts, node.progress?.done].join();
        if (node.status === 'pending' || seen.get(name) === state) return [];
        seen.set(name, state);
        return [nodeLine(name, node)];
      });
    if (lines.length > 0) note(lines.join('\n'));
  }
  return { update, say: note, hold: (during) => during(), end: (report) => report && update(report) };
}

const REDRAW_MS = 100;
/** For the tally, the cursor, and the lines about the run above and below the table. */
const SPARE_ROWS = 5;

function liveTable(): Progress {
  const { stderr } = process;
  let screen: ReturnType<typeof createLogUpdate> | undefined;
  let latest: RunReport | undefined;
  let held = false;

  function frame(report: RunReport): string {
    const rows = nodeRows(report, Math.max(1, stderr.rows - SPARE_ROWS));
    const isPartial = rows.length < Object.keys(report.nodes).length;
    return [...table(rows, stderr), ...(isPartial ? table([[tally(report)]], stderr) : [])].join('\n');
  }

  function draw(): void {
    if (latest && !held) screen?.(frame(latest));
  }

  const timer = setInterval(draw, REDRAW_MS).unref();
  return {
    async update(report) {
      latest = report;
      const { createLogUpdate } = await import('log-update');
      // A hidden cursor would stay hidden if this process were killed.
      screen ??= createLogUpdate(stderr, { showCursor: true });
    },
    say(text) {
      screen?.clear();
      note(text);
      draw();
    },
    async hold(during) {
      held = true;
      screen?.clear();
      try {
        return await during();
      } finally {
        held = false;
      }
    },
    end(report = latest) {
      clearInterval(timer);
      screen?.clear();
      latest = undefined;
      const last = report && frame(report);
      if (last) stderr.write(`${last}\n`);
    },
  };
}
