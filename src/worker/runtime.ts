import type { Logger } from '@temporalio/common';
import { DefaultLogger, type LogEntry, makeTelemetryFilterString, Runtime } from '@temporalio/worker';
import { parseListenAddress } from '../host/listen-address.ts';
import { Refusal } from '../host/refusal.ts';
import { messageOf } from '../pipe/failure.ts';

export type LogFormat = 'text' | 'json';

const SHOWN_FIELDS = ['workflowId', 'activityType', 'attempt', 'taskQueue', 'address', 'state', 'error'];

function writeEntry(format: LogFormat, { level, message, meta = {} }: LogEntry): void {
  const time = new Date().toISOString();
  const fields = SHOWN_FIELDS.flatMap((name) =>
    meta[name] === undefined ? [] : [[name, name === 'error' ? messageOf(meta[name]) : meta[name]]],
  );
  const line =
    format === 'json'
      ? JSON.stringify({ time, level, message, ...Object.fromEntries(fields) })
      : [time, level, message, ...fields.map(([name, value]) => `${name}=${JSON.stringify(value)}`)].join(' ');
  process.stderr.write(`${line.replace(/\p{Cc}/gu, ' ')}\n`);
}

/** Temporal's runtime is one to a process, so the first to ask sets its logs and metrics. */
export function installRuntime(format: LogFormat, metricsAddress: string | undefined): Logger {
  const logger = new DefaultLogger('INFO', (entry) => writeEntry(format, entry));
  const address = metricsAddress === undefined ? undefined : parseListenAddress(metricsAddress, 'metrics');
  const bindAddress = address && `${address.host.includes(':') ? `[${address.host}]` : address.host}:${address.port}`;
  try {
    Runtime.install({
      logger,
      shutdownSignals: [],
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: 'WARN', other: 'ERROR' }), forward: {} },
        ...(bindAddress && { metrics: { prometheus: { bindAddress } } }),
      },
    });
  } catch (error) {
    if (bindAddress) throw new Refusal(`Cannot serve metrics on ${bindAddress}: ${messageOf(error)}`);
    // The program that holds this worker has a runtime already, which serves as well.
  }
  return Runtime.instance().logger;
}
