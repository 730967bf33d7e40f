// Holds agents to their budgets, by the ledger that all of a run's agents share.
import { readJsonLines } from '../host/files.ts';
import type { SpendEntry } from '../host/run-folder.ts';
import type { Environment } from '../host/state-folder.ts';
import { NodeFailure } from '../pipe/failure.ts';
import type { Budget } from '../pipe/model.ts';
import { lineageOf, type PlacedNode } from '../pipe/walk.ts';
import type { Job, Limit } from './job.ts';
import { costOf, isPriced, ledgerName, ownPrice } from './prices.ts';
import type { Review } from './review.ts';
import type { Prices } from './settings.ts';

/** Those of the node, of what contains it, and of the run. That of a loop's own agent is for each iteration. */
export function limitsOn(placed: PlacedNode, step: string, override: Budget | undefined): Limit[] {
  const lineage = lineageOf(placed);
  const around = lineage.flatMap((one) => {
    const { node, name, role } = one;
    const reach = one === placed && role === 'body' ? { step } : { node: name };
    const budgets = [node.budget, node.work.kind === 'call' ? node.work.pipe.budget : undefined];
    return budgets.map((budget) => ({ owner: `"${name}"`, ...reach, usd: budget?.usd, tokens: budget?.tokens }));
  });
  const own = lineage.at(-1)?.pipe.budget;
  const run = { owner: 'the run', usd: override?.usd ?? own?.usd, tokens: override?.tokens ?? own?.tokens };
  return [...around, run].filter(({ usd, tokens }) => usd !== undefined || tokens !== undefined);
}

const unpriced = (model: string, { owner }: Limit): string =>
  `The price of "${model}" is unknown, so the dollar budget of ${owner} cannot be kept. ` +
  'Add it to "prices" in settings.yaml, or use a budget in tokens.';

/** What can be told about an agent's budgets before anything is spent. */
export async function reviewLimits(
  agent: Pick<Job, 'runner' | 'model' | 'command' | 'tuning'>,
  limits: Limit[],
  prices: Prices,
  env: Environment,
): Promise<Review> {
  const { runner, command, tuning } = agent;
  const inDollars = limits.find(({ usd }) => usd !== undefined);
  const model = ledgerName(agent, env);
  if (command && !command.preset) {
    const { input = 1, output = 1 } = ownPrice(model, prices) ?? {};
    const unkept = limits.find(({ tokens }) => tokens !== undefined || input + output > 0);
    const problem = `The ${runner} runner reports no usage, so the budget of ${unkept?.owner} cannot be kept. Remove it, or use another runner.`;
    return { problems: unkept ? [problem] : [], warnings: [] };
  }
  const problems: string[] = [];
  const fallback = !command && tuning.fallbackModel ? [ledgerName({ runner, model: tuning.fallbackModel }, env)] : [];
  for (const name of [model, ...fallback]) {
    if (inDollars && !(await isPriced(name, prices))) problems.push(unpriced(name, inDollars));
  }
  const warning = `The ${runner} runner reports usage only when it ends, so a budget is checked only before it starts.`;
  return { problems, warnings: command && limits.length > 0 ? [warning] : [] };
}

const dollars = (amount: number): string => `$${Number(amount.toPrecision(4))}`;

/** Throws unless every budget has something left. Returns the fewest dollars left in any. */
export async function checkBudgets({ file, limits, prices }: Job['ledger']): Promise<number | undefined> {
  const ledger = limits.length > 0 ? readJsonLines<SpendEntry>(file) : [];
  let fewest: number | undefined;
  for (const limit of limits) {
    const entries = ledger.filter(
      ({ nodes, step }) => (limit.node === undefined || nodes.includes(limit.node)) && (limit.step ?? step) === step,
    );
    const usedUp = (spent: string, cap: string): NodeFailure =>
      new NodeFailure(
        'budget',
        `The budget of ${limit.owner} is used up: ${spent} of ${cap}. Raise it, then use "penstock retry" to go on.`,
      );
    const tokens = entries.reduce((sum, entry) => sum + entry.inputTokens + entry.outputTokens, 0);
    if (limit.tokens !== undefined && tokens >= limit.tokens) throw usedUp(String(tokens), `${limit.tokens} tokens`);
    if (limit.usd === undefined) continue;

    let spent = 0;
    for (const { usd, model, inputTokens, outputTokens } of entries) {
      // A price may have been added to the settings since.
      const cost = usd ?? (await costOf(model, { input: inputTokens, output: outputTokens }, prices));
      if (cost === null) throw new NodeFailure('budget', unpriced(model, limit));
      spent += cost;
    }
    if (spent >= limit.usd) throw usedUp(dollars(spent), dollars(limit.usd));
    fewest = Math.min(fewest ?? limit.usd, limit.usd - spent);
  }
  return fewest;
}
