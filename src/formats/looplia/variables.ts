// The three variables. Each stands for a path, never for what is in the file.
import { type Expr, ref, text } from '../../pipe/expression.ts';
import { type Mention, suggest } from '../shared/graph-checks.ts';
import type { Spot } from '../shared/spot.ts';
import type { Step, Workflow } from './schema.ts';

const VARIABLE = /\$\{\{(.*?)\}\}/g;
const FORMS = /^(?:sandbox|inputs\.(?<input>[\p{L}\p{M}\p{N}_-]+)|steps\.(?<step>[\p{L}\p{M}\p{N}_-]+)\.output)$/u;
const FIX = 'Use sandbox, inputs.NAME or steps.ID.output, between "${{" and "}}".';

/** A step that is built on another's path many times over would otherwise grow without bound. */
const MOST_PARTS = 1000;

type Part = string | Expr;

export interface Substituted {
  value: Expr;
  /** The inputs and the steps that it names itself. */
  inputs: string[];
  steps: Mention[];
}

export class Variables {
  readonly #declared: string[];
  readonly #steps: Map<string, Step>;
  readonly #written: Set<string | undefined>;
  readonly #outputs = new Map<string, Part[]>();

  constructor({ inputs, steps }: Workflow) {
    this.#declared = inputs.map(({ name }) => name);
    this.#steps = new Map(steps.map((step) => [step.id ?? '', step]));
    this.#written = new Set(steps.map(({ output = '' }) => inputSpeltOut(output)));
  }

  /** In prose, what only looks like a variable stays as it is. In a path it is an error. */
  substitute(source: string, spot: Spot, kind: 'path' | 'prose'): Substituted {
    const result: Substituted = { value: text(...this.#parts(source)), inputs: [], steps: [] };
    for (const { 0: whole, 1: inside = '', index } of source.matchAll(VARIABLE)) {
      const at = spot.within(index);
      const form = FORMS.exec(inside.trim());
      const { input, step } = form?.groups ?? {};
      if (!form && kind === 'path') at.error('unknown-reference', `${whole} is not a variable.`, FIX);
      if (input !== undefined && this.#isInput(input, at)) result.inputs.push(input);
      if (step !== undefined && this.#isStep(step, at)) result.steps.push({ id: step, spot: at });
    }
    if (kind === 'path' && source.replace(VARIABLE, '').includes('${{')) {
      spot.error('unknown-reference', 'A variable is never closed.', FIX);
    }
    return result;
  }

  /** A step's input. One that spells out where an input is copied to means that input, however it was stored. */
  input(path: string, spot: Spot): Substituted {
    const name = inputSpeltOut(path);
    if (name === undefined || this.#written.has(name)) return this.substitute(path, spot, 'path');
    return { value: text(ref('inputs', name)), inputs: [name], steps: [] };
  }

  #parts(source: string): Part[] {
    return source.split(VARIABLE).flatMap((piece, at): Part[] => {
      if (at % 2 === 0) return [piece];
      const form = FORMS.exec(piece.trim());
      if (!form) return [`\${{${piece}}}`];
      const { input, step } = form.groups ?? {};
      if (step !== undefined) return this.#outputOf(step);
      return [input === undefined ? ref('run', 'sandbox') : ref('inputs', input)];
    });
  }

  #outputOf(id: string): Part[] {
    if (!this.#outputs.has(id)) {
      // An output that leads back to itself ends here, and is reported as a cycle.
      this.#outputs.set(id, []);
      this.#outputs.set(id, this.#parts(this.#steps.get(id)?.output?.trim() ?? '').slice(0, MOST_PARTS));
    }
    return this.#outputs.get(id) ?? [];
  }

  /** A workflow that declares no inputs may name any. */
  #isInput(name: string, spot: Spot): boolean {
    const declared = this.#declared;
    if (declared.length === 0 || declared.includes(name)) return true;
    const message = `There is no input "${name}". The declared inputs are: ${declared.join(', ')}.`;
    return (
      spot.error('unknown-reference', message, suggest(spot, name, declared) ?? 'Declare it under "inputs".') ?? false
    );
  }

  #isStep(id: string, spot: Spot): boolean {
    if (this.#steps.has(id)) return true;
    const fix = suggest(spot, id, this.#steps.keys()) ?? "Use a step's id.";
    return spot.error('unknown-reference', `There is no step "${id}".`, fix) ?? false;
  }
}

/** The input whose copy a path spells out, as `content` for the usual `inputs/content.md` of the sandbox. */
const inputSpeltOut = (path: string): string | undefined =>
  /^\$\{\{\s*sandbox\s*\}\}\/inputs\/([\w-]+)\.(?:md|json)$/.exec(path.trim())?.[1];
