// Which model a node asks, and through which runner.
import type { AgentWork, Tuning } from '../../pipe/agent.ts';
import { own } from '../../pipe/json.ts';
import type { Spot } from '../shared/spot.ts';
import type { Provider } from './schema.ts';
import type { Member, Origin, Scope } from './scope.ts';

const CLAUDE_TIERS: Record<string, string> = { small: 'haiku', medium: 'sonnet', large: 'opus' };

export interface Choice {
  provider: Provider;
  model?: string;
  effort?: Tuning['effort'];
}

interface Setting {
  provider?: Provider;
  model?: string;
  spot: Spot;
}

export const originsOf = (origin: Origin): Origin[] => [
  origin,
  ...(origin.includedBy ? originsOf(origin.includedBy.origin) : []),
];

/** From the outermost workflow in to the node, each setting refines the last. A new provider drops the old model. */
export function choiceOf(member: Member, scope: Scope): Choice {
  const { config, levels } = scope;
  const groups = levels.slice(1).flatMap((level) => level.member ?? []);
  const settings: Setting[] = [
    ...[member, ...groups].map(({ node, spot }) => ({ ...node, spot })),
    ...originsOf(member.origin).map(({ workflow, root }) => ({ ...workflow, spot: root })),
  ];
  const choice = settings.reduceRight<Choice>((outer, setting) => refine(outer, setting, scope), {
    provider: config.assistant ?? config.defaultAssistant ?? 'claude',
  });
  const usual = own(config.assistants, choice.provider);
  return { ...choice, model: choice.model ?? usual?.model, effort: choice.effort ?? usual?.modelReasoningEffort };
}

function refine(
  outer: Choice,
  { provider = outer.provider, model, spot }: Setting,
  { config, context }: Scope,
): Choice {
  if (model === undefined) return provider === outer.provider ? outer : { provider };
  const tier = own(CLAUDE_TIERS, model);
  if (tier) return own(config.tiers, model) ?? { provider, model: provider === 'claude' ? tier : undefined };
  if (!model.startsWith('@')) return { provider, model };
  const alias = own(config.aliases, model);
  if (!alias && context.resolve) {
    context.missingForAgent(
      spot.at('model'),
      'unknown-model',
      `There is no alias "${model}".`,
      'Add it under "aliases" in .archon/config.yaml.',
    );
  }
  return alias ?? { provider };
}

/** Pi and OpenCode name models as `provider/model`, which the built-in runner takes. Other CLIs go by their names. */
export function runnerOf({ provider, model }: Choice): Pick<AgentWork, 'runner' | 'model'> {
  const namesService = model?.includes('/') ?? false;
  if (provider === 'claude') return { model, runner: namesService ? 'claude' : undefined };
  return { model, runner: namesService && (provider === 'pi' || provider === 'opencode') ? undefined : provider };
}
