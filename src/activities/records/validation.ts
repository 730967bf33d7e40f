// A sandbox's `validation.json`. What another tool or a person added to it is kept.
import { mkdirSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { flush, writeDurably } from '../../host/files.ts';
import { Refusal } from '../../host/refusal.ts';
import { readValidation, validationFile } from '../../host/sandboxes.ts';
import { fieldAt, isObject, type Json, type JsonObject, own } from '../../pipe/json.ts';
import type { Pipe } from '../../pipe/model.ts';
import type { ValidationRecord } from '../../pipe/sandbox.ts';
import type { Step } from '../attempt.ts';
import { inTurn } from '../in-turn.ts';
import type { OpenRun } from '../open-run.ts';
import { textIn } from '../scope.ts';
import type { Recorder } from './index.ts';

type RecordedStep = ValidationRecord['steps'][number];

const objectIn = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});

const specOf = ({ records }: Pipe): ValidationRecord | undefined => records?.find((spec) => spec.kind === 'validation');

/** The ids of the steps that an existing sandbox has as validated. */
export function validatedSteps(sandbox: string, pipe: Pipe): string[] {
  const { workflow, steps } = readValidation(sandbox);
  const spec = specOf(pipe);
  if (spec && typeof workflow === 'string' && workflow !== spec.workflow && workflow !== pipe.name) {
    throw new Refusal(
      `That sandbox belongs to "${workflow}", not to "${pipe.name}". Run that pipe, or change "workflow" in ${validationFile(sandbox)}.`,
    );
  }
  return Object.keys(objectIn(steps)).filter((id) => fieldAt(steps ?? null, [id, 'validated']) === true);
}

/** Steps can reach the record. If one spoils it, that costs a later resume some work, and this run nothing. */
function readOrStartOver(sandbox: string): JsonObject {
  try {
    return readValidation(sandbox);
  } catch {
    return {};
  }
}

const outputPath = (run: OpenRun, { output }: RecordedStep): string =>
  resolve(run.record.workspace, textIn({ run, pipe: run.pipe, bindings: {} }, output));

/** The file that the record names as this step's output, if the step is in the record. */
export function recordedOutput({ run, placed }: Step): string | undefined {
  const isOwn = placed.parent === undefined && placed.role === 'member';
  const entry = isOwn ? specOf(run.pipe)?.steps.find(({ id }) => id === placed.node.id) : undefined;
  return entry && outputPath(run, entry);
}

export function validationRecord(run: OpenRun, spec: ValidationRecord): Recorder {
  const { sandbox, startedAt } = run.record;
  if (!sandbox) return {};
  const file = validationFile(sandbox.path);

  const update = (status: string, changes: Record<string, JsonObject> = {}): Promise<void> =>
    inTurn(file, async () => {
      const before = readOrStartOver(sandbox.path);
      const steps = spec.steps.map((step) => {
        const { validatedAt, ...kept } = objectIn(own(objectIn(before.steps), step.id));
        const output = relative(sandbox.path, outputPath(run, step));
        const entry = { ...kept, output, validate: step.criteria, validated: kept.validated === true, validatedAt };
        const changed = { ...entry, ...own(changes, step.id) };
        return [step.id, { ...changed, validatedAt: changed.validated ? changed.validatedAt : undefined }];
      });
      const after = {
        ...before,
        workflow: spec.workflow,
        version: spec.version,
        sandboxId: sandbox.id,
        createdAt: before.createdAt ?? new Date(startedAt).toISOString(),
        status,
        finalStepId: spec.finalStep,
        steps: Object.fromEntries(steps),
      };
      await writeDurably(file, `${JSON.stringify(after, null, 2)}\n`);
    });

  return {
    runStarted: () => update('pending'),

    async attemptStarted(attempt) {
      const output = recordedOutput(attempt);
      if (output === undefined) return;
      mkdirSync(dirname(output), { recursive: true });
      await update('in_progress', { [attempt.placed.node.id]: { validated: false } });
    },

    async stepEnded(attempt, { failure, endedAt }) {
      const output = recordedOutput(attempt);
      if (output === undefined || failure) return;
      // The flag must not outlive the file in a power cut. Without the file, the flag alone skips nothing.
      await flush(output).catch(() => undefined);
      const validatedAt = new Date(endedAt).toISOString();
      await update('in_progress', { [attempt.placed.node.id]: { validated: true, validatedAt } });
    },

    // A sandbox that can no longer be written must not keep the run from closing.
    runEnded: ({ status }) => update(status === 'completed' ? 'completed' : 'failed').catch(() => undefined),
  };
}
