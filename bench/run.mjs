// `npm run bench [CASE...]` prints the table in docs/performance.md.
import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import { CASES } from './cases.mjs';
import { setUp, tearDown } from './rig.mjs';

const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !Object.hasOwn(CASES, name));
if (unknown) {
  console.error(`There is no case "${unknown}". The cases are: ${Object.keys(CASES).join(', ')}.`);
  process.exit(2);
}

const memory = Math.round(totalmem() / 2 ** 30);
console.log(
  `${availableParallelism()} cores (${cpus()[0].model}), ${memory} GB, Node ${process.version}, load ${loadavg()[0]}\n`,
);
console.log('| Case | Penstock | Against | Ratio | Target | Met |\n|---|---|---|---|---|---|');
try {
  await setUp();
  for (const name of wanted.length > 0 ? wanted : Object.keys(CASES)) {
    for (const row of await CASES[name]())
      console.log(`| ${row.slice(0, -1).join(' | ')} | ${row.at(-1) ? 'yes' : '**no**'} |`);
  }
} finally {
  await tearDown();
}
