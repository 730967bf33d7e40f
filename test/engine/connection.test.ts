import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { temporalTarget } from '../../src/host/connection.ts';
import { Refusal } from '../../src/host/refusal.ts';

const folder = mkdtempSync(join(tmpdir(), 'penstock-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const remote = { TEMPORAL_ADDRESS: 'temporal.test:7233' };
const PROFILES = `
[profile.default]
address = "default.test:7233"

[profile.prod]
address = "prod.test:7233"
namespace = "billing"
api_key = "from-profile"
grpc_meta = { x_team_name = "core", dropped = "yes" }
tls = { server_name = "inner.test", server_ca_cert_data = "profile ca" }

[profile.plain]
address = "plain.test:7233"
api_key = "key"
tls = { disabled = true }
`;
const withProfiles = { TEMPORAL_CONFIG_FILE: saved('temporal.toml', PROFILES) };

test('without an address it is the local engine, whatever else is set', () => {
  expect(temporalTarget({ HOME: folder, TEMPORAL_NAMESPACE: 'other', TEMPORAL_API_KEY: 'key' })).toEqual({
    address: '127.0.0.1:7233',
    ui: 'http://127.0.0.1:8233',
    namespace: 'default',
    local: true,
  });
  expect(temporalTarget({ PENSTOCK_PORT: '9000' })).toMatchObject({
    address: '127.0.0.1:9000',
    ui: 'http://127.0.0.1:10000',
  });
});

test('an address alone is a plain connection', () => {
  expect(temporalTarget(remote)).toEqual({ address: 'temporal.test:7233', namespace: 'default', local: false });
});

test('an API key turns TLS on unless it is switched off', () => {
  expect(temporalTarget({ ...remote, TEMPORAL_API_KEY: 'key' })).toMatchObject({ apiKey: 'key', tls: true });
  expect(temporalTarget({ ...remote, TEMPORAL_API_KEY: 'key', TEMPORAL_TLS: 'false' }).tls).toBe(false);
  expect(temporalTarget({ ...withProfiles, TEMPORAL_PROFILE: 'plain' }).tls).toBe(false);
  expect(temporalTarget({ ...withProfiles, TEMPORAL_PROFILE: 'plain', TEMPORAL_TLS: '1' }).tls).toBe(true);
});

test('mTLS takes files and data', () => {
  const env = { TEMPORAL_TLS_CLIENT_CERT_PATH: saved('client.pem', 'cert'), TEMPORAL_TLS_CLIENT_KEY_DATA: 'key' };
  expect(temporalTarget({ ...remote, ...env }).tls).toEqual({
    clientCertPair: { crt: Buffer.from('cert'), key: Buffer.from('key') },
  });
});

test('variables are laid over the profile', () => {
  expect(temporalTarget(withProfiles).address).toBe('default.test:7233');
  const env = {
    TEMPORAL_PROFILE: 'prod',
    TEMPORAL_NAMESPACE: 'audit',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: saved('ca.pem', 'file ca'),
    TEMPORAL_GRPC_META_DROPPED: '',
    TEMPORAL_GRPC_META_X_TRACE_ID: '7',
  };
  expect(temporalTarget({ ...withProfiles, ...env })).toEqual({
    address: 'prod.test:7233',
    namespace: 'audit',
    apiKey: 'from-profile',
    tls: { serverNameOverride: 'inner.test', serverRootCACertificate: Buffer.from('file ca') },
    metadata: { 'x-team-name': 'core', 'x-trace-id': '7' },
    local: false,
  });
});

test('the Web UI is known for Temporal Cloud, and can be named for any server', () => {
  expect(temporalTarget({ TEMPORAL_ADDRESS: 'a.b.tmprl.cloud:7233' }).ui).toBe('https://cloud.temporal.io');
  expect(temporalTarget({ ...remote, PENSTOCK_UI_URL: 'http://ui.test/' }).ui).toBe('http://ui.test');
});

test.each([
  [{ PENSTOCK_PORT: 'abc' }, /PENSTOCK_PORT must be a number from 1 to 64535/],
  [{ PENSTOCK_PORT: '65000' }, /PENSTOCK_PORT must be/],
  [{ TEMPORAL_ADDRESS: 'https://temporal.test' }, /HOST:PORT/],
  [{ ...remote, TEMPORAL_TLS: 'maybe' }, /TEMPORAL_TLS must be true or false/],
  [{ ...remote, TEMPORAL_TLS_CLIENT_CERT_DATA: 'cert' }, /mTLS needs both/],
  [{ ...remote, TEMPORAL_TLS_CLIENT_KEY_PATH: 'a', TEMPORAL_TLS_CLIENT_KEY_DATA: 'b' }, /both as a path and as data/],
  [{ ...remote, TEMPORAL_TLS_SERVER_CA_CERT_PATH: join(folder, 'gone') }, /TEMPORAL_TLS_SERVER_CA_CERT.*gone/],
  [{ ...remote, TEMPORAL_TLS_DISABLE_HOST_VERIFICATION: 'true' }, /TEMPORAL_TLS_SERVER_NAME/],
  [{ ...withProfiles, TEMPORAL_PROFILE: 'constructor' }, /"constructor".*default, prod, plain/],
  [{ TEMPORAL_CONFIG_FILE: saved('number.toml', '[profile.default]\naddress = 7233') }, /"address" must be text/],
  [{ TEMPORAL_CONFIG_FILE: saved('broken.toml', '\napi_key = "hush') }, /^(?![\s\S]*hush).*broken.toml:2:/],
])('bad setting %# is refused with its cause', (env, message) => {
  expect(() => temporalTarget(env)).toThrow(Refusal);
  expect(() => temporalTarget(env)).toThrow(message);
});
