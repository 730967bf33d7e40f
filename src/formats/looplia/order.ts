import { findCycles } from '../../pipe/graph.ts';
import { type GraphEntry, idsOf, suggest } from '../shared/graph-checks.ts';

/** Reports unknown dependencies and cycles, in Looplia's words. */
export function checkNeeds(steps: readonly GraphEntry[]): void {
  const byId = new Map(steps.map((step) => [step.id, step]));
  for (const step of steps) {
    for (const { id, spot } of step.dependencies.filter((need) => !byId.has(need.id))) {
      const fix = suggest(spot, id, byId.keys()) ?? "Use a step's id, or remove it.";
      spot.error('unknown-depends', `Unknown dependency '${id}' in step '${step.id}'`, fix);
    }
  }
  for (const cycle of findCycles(steps.map(({ id, dependencies }) => ({ id, dependsOn: idsOf(dependencies) })))) {
    const [first = '', second] = cycle;
    const need = byId.get(first)?.dependencies.find(({ id }) => id === second);
    need?.spot.error('cycle', `Circular dependency detected: ${first}`, `Break the circle ${cycle.join(' -> ')}.`);
  }
}

/** File order, with each step's dependencies placed before it, depth first. */
export function inRunningOrder<Entry extends GraphEntry>(steps: readonly Entry[]): Entry[] {
  const unplaced = new Map(steps.map((step) => [step.id, step]));
  const placed: Entry[] = [];
  function place(id: string): void {
    const step = unplaced.get(id);
    if (!step) return;
    unplaced.delete(id);
    for (const need of step.dependencies) place(need.id);
    placed.push(step);
  }
  for (const { id } of steps) place(id);
  return placed;
}
