import { createServer } from 'node:net';
import { errorCode } from '../files.ts';
import { Refusal } from '../refusal.ts';
import type { Environment } from '../state-folder.ts';

export const LOOPBACK = '127.0.0.1';
const DEFAULT_PORT = 7233;
const UI_OFFSET = 1000;
const HIGHEST_PORT = 65_535 - UI_OFFSET;

export interface Endpoints {
  address: string;
  ui: string;
}

export function enginePort(env: Environment): number {
  const given = env.PENSTOCK_PORT?.trim();
  if (!given) return DEFAULT_PORT;
  const port = /^\d+$/.test(given) ? Number(given) : 0;
  if (port < 1 || port > HIGHEST_PORT) {
    throw new Refusal(`PENSTOCK_PORT must be a number from 1 to ${HIGHEST_PORT}, but is ${JSON.stringify(given)}.`);
  }
  return port;
}

export const uiPort = (port: number): number => port + UI_OFFSET;

export const engineEndpoints = (port: number): Endpoints => ({
  address: `${LOOPBACK}:${port}`,
  ui: `http://${LOOPBACK}:${uiPort(port)}`,
});

/** Says why the engine cannot listen on its ports, if it cannot. Whatever holds them is never spoken to. */
export async function portProblem(port: number): Promise<string | undefined> {
  const [grpc, ui] = await Promise.all([listenError(port), listenError(uiPort(port))]);
  const code = grpc ?? ui;
  if (!code) return undefined;
  const which = grpc ? `Port ${port}` : `Port ${uiPort(port)}, for the Web UI (PENSTOCK_PORT + ${UI_OFFSET}),`;
  if (code !== 'EADDRINUSE') return `${which} cannot be opened (${code}). Set PENSTOCK_PORT to another port.`;
  const orConnect = grpc
    ? ` If it is a Temporal server that you mean to use, set TEMPORAL_ADDRESS=${LOOPBACK}:${port}.`
    : '';
  return `${which} is taken by a program that is not this state folder's engine. Set PENSTOCK_PORT to a free port.${orConnect}`;
}

function listenError(port: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const probe = createServer((socket) => socket.destroy());
    probe.once('error', (error) => resolve(errorCode(error) ?? error.message));
    probe.listen(port, LOOPBACK, () => probe.close(() => resolve(undefined)));
  });
}
