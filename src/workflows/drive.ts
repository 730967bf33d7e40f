import { CancellationScope, condition, setCurrentDetails, workflowInfo } from '@temporalio/workflow';
import { besideFiles, perform } from './activities.ts';
import { detailsOf } from './details.ts';
import { setHandlers } from './handlers.ts';
import { cancelRun, deliver, type Launch, nextAlarm, type Run, ringAlarms, takeLaunches } from './scheduler/index.ts';
import { frameAt } from './scheduler/run.ts';

/** A new worker replays a history before it can go on, so short ones recover sooner. */
const LONGEST_HISTORY = 3500;
/** Temporal refuses to continue-as-new while results keep arriving, so quick steps get a moment to finish. */
const DRAIN_MS = 1000;

const historyIsLong = (): boolean =>
  workflowInfo().continueAsNewSuggested || workflowInfo().historyLength > LONGEST_HISTORY;

/** Runs what the scheduler asks for, until the run has an ending or a new execution should take over. */
export async function drive(run: Run, cancellation: Promise<unknown>): Promise<void> {
  const { key, generation } = run.prepared;
  const inFlight = new Map<string, CancellationScope>();
  const news: (() => void)[] = [];
  let handOverAt = Number.POSITIVE_INFINITY;

  /** Changes wait for the loop below, so that whatever goes wrong in one is thrown from there. */
  const post = (change: () => void): void => void news.push(change);

  function start(launch: Launch): void {
    const scope = new CancellationScope();
    inFlight.set(launch.frame, scope);
    void scope.run(async () => {
      const result = await perform(launch, run.prepared);
      if (inFlight.get(launch.frame) !== scope) return;
      inFlight.delete(launch.frame);
      post(() => deliver(run, launch.frame, result));
    });
  }

  async function stopAborted(): Promise<void> {
    for (const [address, scope] of inFlight) {
      if (frameAt(run, address)?.task) continue;
      inFlight.delete(address);
      scope.cancel();
    }
    const steps = run.state.stops.splice(0);
    const activities = besideFiles(run.prepared, 'stop', run.state.ending?.status === 'cancelled');
    // Whatever this misses is ended with the run.
    await activities.stopSteps({ run: { key, generation }, steps }).catch(() => undefined);
  }

  setHandlers(run, () => post(() => undefined));
  cancellation.catch(() => post(() => cancelRun(run, 'The run was cancelled.')));

  for (;;) {
    run.now = Date.now();
    for (const change of news.splice(0)) change();
    ringAlarms(run);
    if (run.state.stops.length > 0) {
      await stopAborted();
      continue;
    }
    if (run.state.ending) return;

    const isDraining = Number.isFinite(handOverAt) || historyIsLong();
    if (isDraining) handOverAt = Math.min(handOverAt, run.now + DRAIN_MS);
    else for (const launch of takeLaunches(run)) start(launch);
    if (run.now >= handOverAt || (isDraining && inFlight.size === 0)) return;

    setCurrentDetails(detailsOf(run));
    const wakeAt = Math.min(nextAlarm(run), handOverAt);
    if (Number.isFinite(wakeAt)) await condition(() => news.length > 0, Math.max(1, wakeAt - run.now));
    else await condition(() => news.length > 0);
  }
}
