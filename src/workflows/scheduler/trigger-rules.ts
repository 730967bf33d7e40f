import type { Outcome } from '../../activities/protocol.ts';
import type { TriggerRule } from '../../pipe/model.ts';

/** What becomes of a node whose dependencies have all settled. */
export function applyTriggerRule(rule: TriggerRule, statuses: Outcome['status'][]): 'run' | 'skipped' | 'blocked' {
  if (statuses.length === 0 || rule === 'all_done') return 'run';
  const completed = statuses.filter((status) => status === 'completed').length;
  const anyFailed = statuses.some((status) => status !== 'completed' && status !== 'skipped');
  const passes = {
    all_success: completed === statuses.length,
    one_success: completed > 0,
    none_failed_min_one_success: completed > 0 && !anyFailed,
  }[rule];
  if (passes) return 'run';
  return anyFailed ? 'blocked' : 'skipped';
}
