// The agents' sections of `settings.yaml`.
import { z } from 'zod';
import { Refusal } from '../host/refusal.ts';
import type { JsonObject } from '../pipe/json.ts';

const dollars = z.number().nonnegative();
const words = z.array(z.union([z.string(), z.number().transform(String)]));

/** Dollars for a million tokens. */
const price = z.union(
  [z.literal(0).transform(() => ({ input: 0, output: 0 })), z.strictObject({ input: dollars, output: dollars })],
  { error: 'expected 0, or "input" and "output" in dollars for a million tokens' },
);

const commandRunner = z.strictObject({
  command: z.string().min(1).optional(),
  args: words.default([]),
  model_args: words.optional(),
  preset: z.literal('codex').optional(),
});

const sections = z.object({
  model: z.string().min(1).nullish(),
  prices: z.record(z.string(), price).nullish(),
  runners: z
    .record(z.string(), commandRunner)
    .refine(
      (runners) => Object.keys(runners).every((name) => /^(?!(api|claude)$)[\w.-]+$/.test(name)),
      'a name is made of letters, digits, ".", "_" and "-", and is neither "api" nor "claude"',
    )
    .nullish(),
});

export type CommandRunner = z.output<typeof commandRunner>;
export type Prices = Record<string, z.output<typeof price>>;

export interface AgentSettings {
  model?: string;
  prices: Prices;
  runners: Record<string, CommandRunner>;
}

export function agentSettings(settings: JsonObject): AgentSettings {
  const { data, error } = sections.safeParse(settings);
  if (!data) {
    const problems = error.issues.map(({ path, message }) => `In settings.yaml, "${path.join('.')}": ${message}.`);
    throw new Refusal(problems.join('\n'));
  }
  const codex: CommandRunner = { preset: 'codex', args: [], ...data.runners?.codex };
  return { model: data.model ?? undefined, prices: data.prices ?? {}, runners: { ...data.runners, codex } };
}
