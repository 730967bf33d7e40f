// A Markdown log of the finished steps, for agents to read.
import { appendFileSync, writeFileSync } from 'node:fs';
import { PRIVATE_FILE, readText } from '../../host/files.ts';
import { toText } from '../../pipe/json.ts';
import type { OpenRun } from '../open-run.ts';
import { saidIn } from '../verdict.ts';
import type { Recorder } from './index.ts';

export function progressLog(run: OpenRun): Recorder {
  const { folder, pipe } = run;
  return {
    runStarted() {
      if (!readText(folder.progress))
        writeFileSync(folder.progress, `# Progress of ${pipe.name}\n`, { mode: PRIVATE_FILE });
    },

    stepEnded({ placed: { node }, request }, result) {
      const mark = `<!-- ${encodeURI(request.step)} ${result.generation} -->`;
      if (result.failure || node.work.kind !== 'agent' || readText(folder.progress)?.includes(mark)) return;
      const heading = `## ${node.id}, by ${node.work.identity ?? node.id}, at ${new Date(result.endedAt).toISOString()}`;
      const outputs = Object.entries(result.vars ?? {}).map(([name, value]) => `### ${name}\n\n${toText(value)}`);
      appendFileSync(
        folder.progress,
        `\n${[heading, ...outputs, `### Reply\n\n${saidIn(run, result)}`, mark].join('\n\n')}\n`,
      );
    },
  };
}
