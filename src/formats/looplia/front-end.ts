import { join, resolve } from 'node:path';
import { literal, ref } from '../../pipe/expression.ts';
import type { JsonObject } from '../../pipe/json.ts';
import { LIMITS } from '../../pipe/limits.ts';
import type { Input, Node, Pipe } from '../../pipe/model.ts';
import { isFileInputName, type Sandbox } from '../../pipe/sandbox.ts';
import { objectOf } from '../shared/expressions.ts';
import type { Context } from '../shared/format.ts';
import { checkUniqueIds, idsOf, mentions } from '../shared/graph-checks.ts';
import { stemOf } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import { loopliaHome } from './home.ts';
import { defaultModel } from './models.ts';
import { checkNeeds, inRunningOrder } from './order.ts';
import type { Workflow } from './schema.ts';
import { inputlessSkills, loadSkills } from './skills.ts';
import { nodeOf, type ReadStep, readStep } from './steps.ts';
import { Variables } from './variables.ts';

export { read } from './schema.ts';

/** What `--file` gives. */
const MAIN_INPUT = 'content';

export async function compile(workflow: Workflow, context: Context): Promise<Pipe | undefined> {
  const { root, source, place } = context;
  const { name = '', version, description } = workflow;
  if (name.trim() === '') root.error('missing-key', 'The workflow has no name.', 'Add one, such as "name: digest".');
  if (workflow.steps.length === 0) {
    return root.at('steps').key.error('empty-nodes', 'The workflow has no steps.', 'List at least one under "steps".');
  }
  if (workflow.steps.length > LIMITS.nodes) {
    const message = `The workflow has ${workflow.steps.length} steps, over the limit of ${LIMITS.nodes}.`;
    return root.at('steps').key.error('limit', message, 'Split it into several workflows.');
  }
  checkInputNames(workflow, root.at('inputs'));

  const variables = new Variables(workflow);
  const steps = workflow.steps.map((step, index) => readStep(step, root.at('steps', index), variables, place));
  const named = steps.filter(({ id }) => id !== '');
  checkUniqueIds(named.map(({ id, spot }) => ({ id, spot: spot.at('id') })));
  checkNeeds(named);

  const needed = steps.flatMap(({ step, spot }) => (step.skill ? [{ id: step.skill, spot: spot.at('skill') }] : []));
  const skills = loadSkills([...needed, ...mentions(workflow.skills, root.at('skills'))], context);
  const around = { place, skills, defaultModel: defaultModel(context) };
  const ordered = inRunningOrder(named);
  // Each step also waits for the one before it, so they run one at a time and a failure stops all that follow.
  const nodes = ordered.map((step, at): Node => {
    const before = ordered.slice(Math.max(0, at - 1), at);
    return { ...nodeOf(step, around), dependsOn: idsOf([...step.dependencies, ...before]) };
  });
  const finalStep = (named.find(({ step }) => step.final) ?? ordered.at(-1))?.id ?? '';

  const result = {
    status: literal('success'),
    sandboxId: ref('run', 'sandbox_id'),
    workflow: literal(name),
    artifact: ref('nodes', finalStep, 'output'),
  };
  const recorded = named.map(({ id, output, step }) => ({
    id,
    output: output.value,
    criteria: step.validate as JsonObject | undefined,
  }));
  return {
    name: stemOf(source.path),
    description: description?.trim(),
    source,
    inputs: inputsOf(workflow, steps),
    body: { wiring: 'graph', nodes, result: [finalStep] },
    outputs: objectOf(Object.entries(result)),
    workspace: sandboxFor(steps, context),
    records: [{ kind: 'validation', workflow: name, version, finalStep, steps: recorded }],
  };
}

function checkInputNames({ inputs }: Workflow, list: Spot): void {
  for (const [index, { name }] of inputs.entries()) {
    const spot = list.at(index, 'name');
    if (!isFileInputName(name)) {
      spot.error('invalid-input-key', `"${name}" cannot name an input.`, 'Use only letters, digits, "_" and "-".');
    } else if (inputs.findIndex((other) => other.name === name) < index) {
      spot.error('invalid-input-key', `Another input already has the name "${name}".`, 'Rename one of them.');
    }
  }
}

/** The declared inputs, and those that steps read without a declaration, which are then required. */
function inputsOf({ inputs: declared }: Workflow, steps: ReadStep[]): Input[] {
  const referred = steps.flatMap(({ mission, inputs, output }) => [mission, ...inputs, output]);
  const read = new Set(referred.flatMap(({ inputs }) => inputs));
  const implied = [...read].filter((name) => !declared.some((input) => input.name === name));
  return [
    ...declared.map(({ name, required, description }): Input => ({ name, type: 'file', required, description })),
    ...implied.map((name): Input => ({ name, type: 'file', required: true })),
  ];
}

function sandboxFor(steps: ReadStep[], { place }: Context): Sandbox {
  const home = loopliaHome(place);
  const inputless = inputlessSkills(place);
  const roots = steps.filter(({ dependencies }) => dependencies.length === 0);
  return {
    kind: 'sandbox',
    parent: join(home, 'sandbox'),
    root: home,
    mainFile: MAIN_INPUT,
    fileEnding: '.md',
    openFiles: true,
    needsFile: roots.some(({ step }) => !inputless.includes(step.skill ?? '')),
    copyTo: resolve(place.project, place.env.LOOPLIA_OUTPUT_DIR || '.'),
  };
}
