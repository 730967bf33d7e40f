import type { Node } from '../../pipe/model.ts';
import type { Spot } from '../shared/spot.ts';
import { toList } from '../shared/values.ts';
import { ACTION_KINDS, checkPlacement } from './placement.ts';
import type { ActionsDefinition } from './schema/node.ts';
import type { Scope } from './scope.ts';
import { environmentOf } from './settings.ts';
import { attemptsOf, stepOf } from './steps.ts';
import { conditionOf } from './templates.ts';

/** Hooks, and what a route does on its way. Their ids hold a colon, which no node's id may. */
export function actionsOf(
  actions: ActionsDefinition | undefined,
  label: string,
  list: Spot,
  scope: Scope,
): Node[] | undefined {
  if (actions === undefined) return undefined;
  return toList(actions).map((action, index) => {
    const spot = Array.isArray(actions) ? list.at(index) : list;
    const subject = { node: { ...action, id: `${label}:${index + 1}` }, spot, scope };
    checkPlacement(spot, ACTION_KINDS);
    const work = stepOf(subject);
    return {
      id: subject.node.id,
      hidden: true,
      work,
      when: conditionOf(action.when, spot.at('when'), scope),
      env: environmentOf(action.env, spot.at('env'), scope),
      ...attemptsOf(work.kind, subject),
    };
  });
}
