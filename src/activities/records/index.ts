// Extra records that a pipe asks for. Every call may come twice, after a crash, and must then change nothing.
import type { StepResult } from '../../host/run-folder.ts';
import type { Gate, RecordSpec } from '../../pipe/model.ts';
import type { RunReport } from '../../pipe/report.ts';
import type { Attempt, Produced } from '../attempt.ts';
import type { OpenRun } from '../open-run.ts';
import { eventLog } from './event-log.ts';
import { progressLog } from './progress-log.ts';
import { validationRecord } from './validation.ts';

type Done = Promise<void> | void;

export interface Recorder {
  runStarted?(): Done;
  attemptStarted?(attempt: Attempt): Done;
  /** Before the checks and the gate. */
  workEnded?(attempt: Attempt, produced: Produced): Done;
  gatePassed?(attempt: Attempt, gate: Gate, stdout: string): Done;
  /** After the last attempt. */
  stepEnded?(attempt: Attempt, result: StepResult): Done;
  runEnded?(report: RunReport): Done;
}

function recorderFor(run: OpenRun, spec: RecordSpec): Recorder {
  switch (spec.kind) {
    case 'event-log':
      return eventLog(run, spec);
    case 'progress-log':
      return progressLog(run);
    case 'validation':
      return validationRecord(run, spec);
  }
}

export const recordersOf = (run: OpenRun): Recorder[] => (run.pipe.records ?? []).map((spec) => recorderFor(run, spec));
