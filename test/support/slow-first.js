// With no record of earlier timings, as in CI, Jest starts the largest files first. These are small and slow.
import Sequencer from '@jest/test-sequencer';

const SLOW = ['durability/size', 'engine/packaging', 'durability/crashes', 'engine/docker', 'chaos/chaos'];
const isSlow = ({ path }) => SLOW.some((name) => path.endsWith(`${name}.test.ts`));

export default class SlowFirst extends (Sequencer.default ?? Sequencer) {
  sort(tests) {
    return super.sort(tests).sort((a, b) => Number(isSlow(b)) - Number(isSlow(a)));
  }
}
