// Drives the scheduler without Temporal: activities are answered by a function, in an order that the test chooses.
import { makePlan } from '../../src/pipe/make-plan.ts';
import { placeNodes } from '../../src/pipe/walk.ts';
import { reportOf } from '../../src/workflows/report.ts';
import {
  deliver,
  nextAlarm,
  resumeRun,
  ringAlarms,
  startRun,
  takeLaunches,
} from '../../src/workflows/scheduler/index.ts';

export const step = (id, fields = {}) => ({
  id,
  work: { kind: 'shell', script: { shell: 'sh', text: '' } },
  ...fields,
});
export const graph = (nodes, fields = {}) => ({ wiring: 'graph', nodes, ...fields });
export const machine = (nodes) => ({ wiring: 'machine', nodes });
export const pipeOf = (body, fields = {}) => ({
  name: 'test',
  source: { path: '', format: 'native' },
  inputs: [],
  body,
  ...fields,
});

const copy = (value) => JSON.parse(JSON.stringify(value));
export const FAILED = { status: 'failed', failure: { kind: 'exit', message: 'boom' } };

/**
 * `act(step, request)` adds to a step's outcome, and `evaluate(request)` answers a question.
 * `choose(n)` picks which of n activities ends next; `handOver()` says when to pass the state through JSON.
 */
export function simulate(pipe, options = {}) {
  const { act = () => ({}), evaluate = () => ({}), choose = () => 0, handOver = () => false } = options;
  const { generation = 1, changedIn, observe = () => {} } = options;
  const frozen = copy(pipe);
  const nodes = placeNodes(frozen);
  const plan = copy(makePlan(frozen, { changedIn }));
  const prepared = { key: 'k', generation, queue: 'q', pipe: 'test', plan, inputs: {}, storedInputs: [], warnings: [] };
  let run = startRun(prepared, 0);
  let inFlight = [];
  const requests = new Map();
  const stopped = [];

  for (let turn = 0; !run.state.ending; turn++) {
    if (turn > 100_000) throw new Error('The run does not end.');
    if (handOver()) {
      run = resumeRun(prepared, copy(run.state), run.now);
      inFlight = [];
    }
    inFlight.push(...takeLaunches(run));
    for (const { kind, request } of inFlight) {
      if (kind === 'run' && !request.gathered && !requests.has(request.step)) requests.set(request.step, request);
    }
    observe({ run, inFlight, report: () => reportOf(run, 'run') });
    if (inFlight.length === 0) {
      if (run.state.ending || Object.values(run.state.frames).some((frame) => frame.task)) continue;
      if (!Number.isFinite(nextAlarm(run))) throw new Error('The run is stuck.');
      run.now = nextAlarm(run);
      ringAlarms(run);
      continue;
    }
    run.now++;
    const [{ kind, frame, request }] = inFlight.splice(choose(inFlight.length), 1);
    if (kind === 'evaluate') deliver(run, frame, { evaluation: evaluate(request) });
    else {
      const failure = request.gathered?.failure;
      const own = failure ? { status: 'failed', failure } : act(request.step, request, nodes[request.node]);
      deliver(run, frame, { outcome: { status: 'completed', generation, step: request.step, ...own } });
    }
    const stops = run.state.stops.splice(0);
    stopped.push(...stops);
    inFlight = inFlight.filter(({ request: { step: address } }) => !stops.includes(address));
  }
  const report = reportOf(run, 'run');
  const statuses = Object.fromEntries(Object.entries(report.nodes).map(([name, node]) => [name, node.status]));
  return { report, statuses, steps: [...requests.keys()], requests, stopped };
}
