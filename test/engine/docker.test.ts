// No container runs here. The files are checked, and what they would run is run outside one.
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { parse } from 'yaml';
import { inRoot } from '../../scripts/project.mjs';
import { createSandbox, describeWith, eventually, temporalBinary, toolPath } from '../support/index.ts';
import { reservePort } from '../support/machine.ts';
import { GREETING_PIPE, lendNpm, succeeds } from './installing.ts';

const text = (path) => readFileSync(inRoot(path), 'utf8');
const { services } = parse(text('docker-compose.yml'));
const instructions = text('Dockerfile')
  .replaceAll('\\\n', ' ')
  .split('\n')
  .filter((line) => /^[A-Z]/.test(line))
  .map((line) => line.split(/\s+/));

let box;
beforeAll(async () => {
  box = await createSandbox();
});
afterAll(() => box.dispose());

describeWith('check-jsonschema')('the Compose schema', () => {
  const check = (file) =>
    box.exec(toolPath('check-jsonschema'), ['-m', 'check_jsonschema', '--builtin-schema', 'vendor.compose-spec', file]);

  test('accepts docker-compose.yml, and would not with a misspelt key', async () => {
    await succeeds(check(inRoot('docker-compose.yml')));
    box.write({ 'broken.yml': text('docker-compose.yml').replace('healthcheck:', 'health_check:') });
    expect(await check('broken.yml')).toMatchObject({ code: 1, stdout: expect.stringContaining('health_check') });
  });
});

test('images are pinned, ports are on loopback, servers have health checks, and the worker scales', () => {
  for (const service of Object.values(services)) {
    if (!service.build) expect(service.image).toMatch(/:\d+\.\d+/);
    for (const port of service.ports ?? []) expect(port).toMatch(/^127\.0\.0\.1:/);
    if (service.restart === 'unless-stopped') expect(service.healthcheck.test).toBeDefined();
  }
  expect(services.worker.ports ?? services.worker.container_name).toBeUndefined();
  expect(instructions.findLast(([name]) => name === 'USER')).toEqual(['USER', '1000:1000']);
  expect(
    JSON.parse(
      instructions
        .find(([name]) => name === 'CMD')
        .slice(1)
        .join(' '),
    ),
  ).toEqual(services.worker.command);
});

/** Follows the Dockerfile with a folder for each stage's file system. The last stage's RUN needs root, and is left out. */
async function buildImage() {
  const env = lendNpm(box);
  const [build, image] = ['build', 'image'].map((stage) => join(box.root, stage));
  const context = text('.dockerignore').match(/(?<=^!).*/gm);
  let root;
  let folder;
  for (const [name, ...words] of instructions) {
    if (name === 'FROM') [root, folder] = [root ? image : build, '/'];
    if (name === 'WORKDIR') folder = words[0];
    const inStage = (path) => join(root, posix.resolve(folder, path));
    if (name === 'WORKDIR') mkdirSync(inStage('.'), { recursive: true });
    if (name === 'RUN' && root === build)
      await succeeds(box.exec('sh', ['-c', words.join(' ')], { cwd: inStage('.'), env }));
    if (name !== 'COPY') continue;
    const target = words.at(-1);
    const fromBuild = words[0] === '--from=build';
    for (const source of words.slice(fromBuild ? 1 : 0, -1)) {
      if (!fromBuild) expect(context).toContain(source);
      const destination = inStage(target.endsWith('/') ? join(target, basename(source)) : target);
      if (fromBuild) await move(join(build, source), destination);
      else cpSync(inRoot(source), destination, { recursive: true });
    }
  }
  return image;
}

async function move(source, destination) {
  mkdirSync(join(destination, '..'), { recursive: true });
  await succeeds(box.exec('mv', [source, destination]));
}

test("the Dockerfile's steps give a worker that gets healthy, runs a pipe and stops on SIGTERM", async () => {
  const image = await buildImage();
  box.write({ [join(image, 'definitions/greet.yaml')]: GREETING_PIPE });
  box.start(temporalBinary(), ['server', 'start-dev', '--headless', '--ip', '127.0.0.1', '--port', String(box.port)]);
  await eventually(() => succeeds(box.temporal(['operator', 'cluster', 'health'])));
  const env = { TEMPORAL_ADDRESS: box.address };
  box.standIn('temporal', `exec ${JSON.stringify(temporalBinary())} "$@"`);
  await succeeds(box.exec('sh', ['-euc', services.namespace.command[0].replaceAll('$$', '$')], { env }));

  const { port, reservation } = await reservePort();
  const outside = { '/definitions': join(image, 'definitions'), '0.0.0.0:9090': `127.0.0.1:${port}` };
  const args = services.worker.command.slice(1).map((word) => outside[word] ?? word);
  const worker = box.start(join(image, 'opt/penstock/dist/cli/main.js'), args, { env, cwd: join(image, 'workspace') });
  const health = services.worker.healthcheck.test.at(-1).replace('9090', port);
  await eventually(async () => worker.exitCode !== null || (await fetch(health)).ok);
  expect(worker.exitCode === null || worker.output).toBe(true);
  reservation.close();

  const start = ['workflow', 'execute', '--task-queue', 'penstock', '--type', 'greet', '--output', 'json'];
  expect((await succeeds(box.temporal(start))).json.result).toEqual({ said: 'hello' });
  worker.kill('SIGTERM');
  expect((await worker.done).code).toBe(0);
}, 300_000);
