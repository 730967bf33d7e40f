// What holds wherever one pipe hands inputs to another under "with".
import type { Pipe } from '../../pipe/model.ts';
import type { Context } from './format.ts';
import { suggest } from './graph-checks.ts';
import type { Spot } from './spot.ts';

/** Stands in for a sub-pipe that was not read, or has errors. */
export const unreadPipe = (name: string, { source }: Context): Pipe => ({
  name,
  source,
  inputs: [],
  body: { wiring: 'graph', nodes: [] },
});

type Callee = Pick<Pipe, 'name' | 'inputs' | 'openInputs'>;

export function checkInputsKnown({ name, inputs, openInputs }: Callee, given: string[], map: Spot): void {
  const names = inputs.map((input) => input.name);
  for (const unknown of given.filter((one) => !openInputs && !names.includes(one))) {
    const fix = suggest(map, unknown, names) ?? `Its inputs are: ${names.join(', ') || 'none'}.`;
    map.at(unknown).key.error('invalid-input', `Pipe "${name}" has no input "${unknown}".`, fix);
  }
}

export function checkInputsGiven({ name, inputs }: Callee, given: string[], call: Spot): void {
  for (const input of inputs.filter((one) => one.required && one.default === undefined && !given.includes(one.name))) {
    call.error('invalid-input', `Pipe "${name}" needs the input "${input.name}".`, 'Give it under "with".');
  }
}
