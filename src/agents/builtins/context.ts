import { basename } from 'node:path';
import type { z } from 'zod';
import { type ProjectPlace, type Stamp, stampFor } from '../../host/memory/log.ts';
import { isRunKey, runFolder } from '../../host/run-folder.ts';
import { maskValue, secretsOfRun } from '../../host/secrets.ts';
import { openStateFolder } from '../../host/state-folder.ts';
import { defineTool, type Tool } from '../tool.ts';

/** The step that built-in tools act for. */
export interface BuiltinContext extends ProjectPlace {
  /** The path of the run's folder. */
  runFolder: string;
  /** The run's id. */
  run: string;
  /** Whose memory and inbox it uses. */
  identity: string;
  stepKey: string;
}

interface WritingTool<Input extends z.ZodObject> extends Omit<Tool<Input>, 'run'> {
  write(input: z.output<Input>, stamp: Stamp): Promise<string>;
}

/** A tool that stores something: without the run's secrets, and once, even if a crash has the call made again. */
export function writingTool<Input extends z.ZodObject>(
  context: BuiltinContext,
  { write, ...tool }: WritingTool<Input>,
): Tool {
  return defineTool({
    ...tool,
    run(input, { callId }) {
      // Some model servers give every call the same id, so the arguments count too.
      const stamp = stampFor([context.stepKey, callId, tool.name, input], context.identity, context.run);
      return write(maskValue(input, secretsIn(context)), stamp);
    },
  });
}

function secretsIn({ statePath, runFolder: path }: BuiltinContext): string[] {
  return isRunKey(basename(path)) ? secretsOfRun(runFolder(openStateFolder(statePath), basename(path))) : [];
}
