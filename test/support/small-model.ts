import { reservePort } from './machine.ts';
import type { Sandbox } from './sandbox.ts';
import { toolPath } from './tools.ts';
import { eventually } from './wait.ts';

const SERVE = `
import sys, threading, xllamacpp
params = xllamacpp.CommonParams()
params.model.path = sys.argv[1]
params.hostnames = ["127.0.0.1"]
params.port = int(sys.argv[2])
params.n_ctx = 8192
# Its threads wait for each other by spinning, which is very slow on a busy machine.
params.cpuparams.n_threads = params.cpuparams_batch.n_threads = 1
server = xllamacpp.Server(params)
threading.Event().wait()
`;

/**
 * Serves a real 135M model until the sandbox is disposed of, and returns its OpenAI-compatible base URL.
 * Needs `describeWith('llama', 'model')`.
 */
export async function serveSmallModel(box: Sandbox) {
  const { port, reservation } = await reservePort();
  const server = box.start(toolPath('llama'), ['-c', SERVE, toolPath('model'), String(port)]);
  server.once('exit', () => reservation.close());
  const origin = `http://127.0.0.1:${port}`;
  await eventually(async () => server.exitCode !== null || (await fetch(`${origin}/health`)).ok, { timeoutMs: 60_000 });
  if (server.exitCode !== null) throw new Error(`The model server ended:\n${server.output.stderr}`);
  return `${origin}/v1`;
}
