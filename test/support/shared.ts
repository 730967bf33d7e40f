// Some tests read other people's files, which are kept beside the repository and not in it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

/** A path in the corpus, which is read-only: copy what has to run. */
export const corpus = (...path: string[]): string => join(SHARED, 'corpus', ...path);

export const hasCorpus = existsSync(corpus());

/** Like `describe` where the corpus is there. Where it is not, it says so and does not call `body`. */
export function describeWithCorpus(title: string, body: () => void): void {
  if (hasCorpus) {
    describe(title, body);
    return;
  }
  process.stderr.write(`Skipping "${title}": there is no corpus at ${corpus()}.\n`);
  test.skip(`${title} (needs ../shared/corpus)`, () => {});
}
