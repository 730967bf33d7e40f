// Records the scenarios that have no history yet. It is a Jest file for the sake of the sandbox, not a test.
import { existsSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { historiesOf, sharedEngine } from '../support/pipes.ts';
import { SCENARIOS } from './scenarios.ts';

const { History } = proto.temporal.api.history.v1;
const { project } = sharedEngine();
const fileOf = (name, execution) => fileURLToPath(new URL(`${name}.${execution}.pb.gz`, import.meta.url));

/** Identities name the machine, and play no part in replay. */
function anonymise(history) {
  for (const attributes of history.events.flatMap((event) => Object.values(event))) {
    for (const field of ['identity', 'binaryChecksum']) if (attributes?.[field]) attributes[field] = 'recorded';
    if (attributes?.taskQueue?.normalName) attributes.taskQueue.name = 'sticky';
    if (attributes?.acceptedRequest) attributes.acceptedRequest.meta.identity = 'recorded';
    if (attributes?.meta?.identity) attributes.meta.identity = 'recorded';
  }
  return history;
}

test.each(Object.keys(SCENARIOS))(
  '%s',
  async (name) => {
    if (existsSync(fileOf(name, 1))) return;
    const { act, replies, byName, ...definition } = SCENARIOS[name];
    const box = await project(
      { name, ...definition },
      {
        'replies.json': JSON.stringify(replies ?? {}),
        'definitions/child.yaml': 'name: child\nnodes: [{ id: a, bash: "true" }]',
      },
    );
    if (byName) {
      await box.penstock(['engine', 'up']);
      await box.temporal(['workflow', 'start', '-w', name, '--type', name, '-t', 'penstock']);
    } else await box.detach(replies ? ['--replies', 'replies.json'] : []);
    await act?.(box);
    await box.wait();
    for (const [index, history] of (await historiesOf(box, name)).entries()) {
      writeFileSync(fileOf(name, index + 1), gzipSync(History.encode(anonymise(history)).finish(), { level: 9 }));
    }
  },
  600_000,
);
