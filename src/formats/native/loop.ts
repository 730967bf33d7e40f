import { call, ref } from '../../pipe/expression.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { LoopWork, Work } from '../../pipe/model.ts';
import { checkIterations, checkOneBody, checkUntilWord, keysGiven } from '../shared/node-checks.ts';
import type { Spot } from '../shared/spot.ts';
import { isAgentStep } from './agent.ts';
import { STEP_KINDS, WIRING_KEYS } from './placement.ts';
import type { LoopDefinition } from './schema/node.ts';
import { after, withOutput } from './scope.ts';
import { refuseKeys, timeoutOf } from './settings.ts';
import { type Subject, scriptOf, shellOrAgentOf } from './steps.ts';
import { bareExpressionOf, hasPlaceholder } from './templates.ts';

export function checkLoop(loop: LoopDefinition, spot: Spot): void {
  checkOneBody(spot, [...STEP_KINDS, 'nodes']);
  checkIterations(loop.max_iterations, spot.at('max_iterations'));
  if (keysGiven(spot, ['until', 'until_bash']).length === 0) {
    spot.key.error('empty-loop-until', 'Nothing ends the loop.', 'Give it "until" or "until_bash".');
  }
  if (keysGiven(spot, ['nodes']).length === 0) refuseKeys(spot, WIRING_KEYS, 'a map with "nodes"');
  else if (!isAgentStep(loop)) refuseKeys(spot, ['fresh_context'], 'a loop of one agent step');
}

/** Unless it is fresh, an agent goes on with the conversation of the iteration before. */
export function loopStepOf(loop: LoopDefinition, subject: Subject): Work {
  const work = shellOrAgentOf(loop, subject.spot.at('loop'), subject);
  if (work.kind !== 'agent' || loop.fresh_context) return work;
  const previous = ref('loop', 'previous', 'conversation');
  return { ...work, resume: work.resume ? call('default', previous, work.resume) : previous };
}

export function untilOf(loop: LoopDefinition, subject: Subject): LoopWork['until'] {
  const spot = subject.spot.at('loop');
  const scope = withOutput(after(loop.nodes, subject.scope));
  const { until, until_bash, until_match = 'line' } = loop;
  const tests: LoopWork['until'] = {};
  if (until !== undefined && hasPlaceholder(until)) tests.condition = bareExpressionOf(until, spot.at('until'), scope);
  else if (until !== undefined) {
    checkUntilWord(until, spot.at('until'));
    if (/^(nodes|output|loop|vars)\.\w| [=!]= /.test(until)) {
      const message = 'This looks like a condition, but would be waited for as a word.';
      spot.at('until').error('invalid-expression', message, 'Put it in ${{ }}.');
    }
    tests.signal = { word: until.trim(), match: until_match };
  }
  if (until_bash !== undefined) {
    tests.script = scriptOf(until_bash, spot.at('until_bash'), { ...subject, scope });
    tests.scriptTimeoutMs = timeoutOf(loop.until_timeout, spot.at('until_timeout'), DEFAULTS.timeoutMs);
  }
  return tests;
}
