import * as z from 'zod';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { Pipe } from '../../pipe/model.ts';
import type { Context } from '../shared/format.ts';
import { checkDependencies, checkUniqueIds, mentions } from '../shared/graph-checks.ts';
import { checkShape } from '../shared/shape.ts';
import type { Spot } from '../shared/spot.ts';

const schema = z.object({
  name: z.string().min(1),
  description: z.string().optional(),
  nodes: z.array(z.object({ id: z.string(), bash: z.string(), depends_on: z.array(z.string()).optional() })).min(1),
});

export const read = (root: Spot): z.infer<typeof schema> | undefined => checkShape(schema, root);

export async function compile(definition: z.infer<typeof schema>, { root, source }: Context): Promise<Pipe> {
  const entries = definition.nodes.map(({ id, depends_on }, index) => ({
    id,
    spot: root.at('nodes', index, 'id'),
    dependencies: mentions(depends_on, root.at('nodes', index, 'depends_on')),
  }));
  checkUniqueIds(entries);
  checkDependencies(entries);
  const nodes = definition.nodes.map(({ id, bash, depends_on }) => ({
    id,
    dependsOn: depends_on,
    timeoutMs: DEFAULTS.timeoutMs,
    work: { kind: 'shell', script: { shell: 'bash', text: bash } } as const,
  }));
  return {
    name: definition.name,
    description: definition.description,
    source,
    inputs: [],
    body: { wiring: 'graph', nodes },
  };
}
