import type { Pipe } from '../../pipe/model.ts';
import type { Context } from '../shared/format.ts';
import { reportNoNodes } from '../shared/node-checks.ts';
import { compilePublished } from './published.ts';
import type { Flow } from './schema.ts';
import { compileTyped } from './typed.ts';

export { read } from './schema.ts';

export async function compile({ schema, flow }: Flow, context: Context): Promise<Pipe | undefined> {
  if (flow.steps.length === 0) return reportNoNodes(context.root.at('steps'));
  return {
    name: flow.name,
    description: flow.description?.trim(),
    source: context.source,
    openInputs: true,
    ...(schema === 'typed' ? compileTyped(flow, context) : compilePublished(flow, context)),
  };
}
