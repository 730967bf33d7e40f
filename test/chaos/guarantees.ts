// What must hold of a run's effects, however it was disturbed. The harness writes `reboot` among them.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Observed {
  effects: string[];
  ticks: number[];
  report: { status: string; outputs: object; order: string[]; nodes: object };
  /** The idempotency key of each webhook that arrived. */
  webhooks: string[];
}

const linesOf = ({ effects }: Observed, kind: string) =>
  effects.map((line, at) => ({ at, words: line.split(' ') })).filter(({ words }) => words[0] === kind);

/** What a disturbed run and an undisturbed one must agree on. */
export function essenceOf(observed: Observed) {
  const { status, outputs, order, nodes } = observed.report;
  const steps = new Set(linesOf(observed, 'start').map(({ words: [, label, key] }) => `${label} ${key}`));
  return {
    status,
    outputs,
    // Nodes that run side by side start in any order.
    order: order.toSorted(),
    nodes: Object.entries(nodes).map(([name, node]) => [name, node.status, node.output, node.attempts]),
    steps: [...steps].map((step) => step.split(' ')[0]).sort(),
    turns: [...new Set(linesOf(observed, 'turn').map(({ words }) => words.join(' ')))].sort(),
    webhooks: new Set(observed.webhooks).size,
  };
}

/** Returns what was violated, and how many processes and model turns rightly started again. */
export function audit(observed: Observed, stateFolder: string) {
  const reboots = linesOf(observed, 'reboot').map(({ at }) => at);
  const violations: string[] = [];
  let restarts = 0;

  function repeatsOf(kind: string) {
    const last = new Map();
    return linesOf(observed, kind).flatMap((line) => {
      const name = line.words.slice(0, 3).join(' ');
      const earlier = last.get(name);
      last.set(name, line);
      return earlier ? [{ name, earlier, wasRebooted: reboots.some((at) => earlier.at < at && at < line.at) }] : [];
    });
  }

  for (const { name, earlier, wasRebooted } of repeatsOf('start')) {
    const exit = join(stateFolder, 'runs', earlier.words[3], 'exit');
    if (!wasRebooted) violations.push(`${name}: repeated with no reboot`);
    else if (existsSync(exit) && readFileSync(exit, 'utf8') !== '')
      violations.push(`${name}: repeated after it had finished`);
    else restarts++;
  }
  for (const { name, earlier, wasRebooted } of repeatsOf('turn')) {
    const [, agent, turn] = earlier.words;
    const answered = observed.effects.indexOf(`tool ${agent} ${turn}`);
    const askedAgain = observed.effects.lastIndexOf(name);
    if (!wasRebooted) violations.push(`${name}: asked again with no reboot`);
    else if (answered >= 0 && answered < askedAgain) violations.push(`${name}: asked again after its tool had run`);
    else restarts++;
  }
  for (const { name } of repeatsOf('tool')) violations.push(`${name}: ran twice`);

  const skips = observed.ticks.filter((tick, at) => ![0, 1].includes(tick - (observed.ticks[at - 1] ?? 0)));
  const repeats = observed.ticks.length - new Set(observed.ticks).size;
  if (skips.length > 0 || repeats > reboots.length) violations.push(`the loop lost its place: ${observed.ticks}`);
  return { violations, restarts: restarts + repeats };
}
