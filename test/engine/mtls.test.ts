import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { createSandbox, eventually, temporalBinary } from '../support/index.ts';
import { listenOn } from '../support/machine.ts';
import { GREETING_PIPE, succeeds } from './installing.ts';

let box;
let gate;
let env;

async function certificate(name, ...options) {
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '1', '-subj', `/CN=${name}`];
  await succeeds(box.exec('openssl', [...request, '-keyout', `${name}.key`, '-out', `${name}.pem`, ...options]));
}

/** A Temporal server behind a gate that admits only clients with a certificate from our authority. */
beforeAll(async () => {
  box = await createSandbox();
  box.start(temporalBinary(), ['server', 'start-dev', '--headless', '--ip', '127.0.0.1', '--port', String(box.port)]);
  await certificate('ca');
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  await certificate('server', ...signed, '-addext', 'subjectAltName=DNS:temporal.test');
  await certificate('client', ...signed);
  const [ca, cert, key] = ['ca.pem', 'server.pem', 'server.key'].map((file) => box.read(file));
  const server = createServer({ ca, cert, key, requestCert: true, ALPNProtocols: ['h2'] }, (outer) => {
    const inner = connect(box.port, '127.0.0.1').on('error', () => outer.destroy());
    outer.on('error', () => inner.destroy());
    outer.pipe(inner).pipe(outer);
  });
  gate = await listenOn(0, server);
  env = {
    TEMPORAL_ADDRESS: `127.0.0.1:${gate.address().port}`,
    TEMPORAL_TLS_SERVER_NAME: 'temporal.test',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: join(box.project, 'ca.pem'),
    TEMPORAL_TLS_CLIENT_CERT_PATH: join(box.project, 'client.pem'),
    TEMPORAL_TLS_CLIENT_KEY_DATA: box.read('client.key'),
  };
  await eventually(() => succeeds(box.temporal(['operator', 'cluster', 'health'])));
});

afterAll(async () => {
  await box.dispose();
  gate?.close();
});

test('a worker and a command both reach a Temporal that demands mTLS, and no local engine starts', async () => {
  box.write({ 'definitions/greet.yaml': GREETING_PIPE });
  const worker = box.spawn(['worker', '--definitions', 'definitions'], { env });
  const result = await Promise.race([box.penstock(['run', 'greet', '--json'], { env }), worker.done]);
  expect(result).toMatchObject({ code: 0, json: { outputs: { said: 'hello' } } });
  expect(box.exists(join(box.home, 'engine'))).toBe(false);
});
