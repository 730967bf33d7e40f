// Keeps a worker's file watches and webhook listeners in line with the triggers in its state folder.
import { setTimeout as sleep } from 'node:timers/promises';
import { listTriggers } from '../../host/triggers.ts';
import { messageOf } from '../../pipe/failure.ts';
import type { Site } from './site.ts';

const LOOK_MS = 500;

/** Works until its signal is aborted. One that ends sooner, as when another worker has the job, is started again. */
type Job = (signal: AbortSignal) => Promise<void>;

function jobsOf(site: Site): Map<string, Job> {
  const jobs = new Map<string, Job>();
  for (const trigger of listTriggers(site.state)) {
    const { name, revision, listen } = trigger;
    if (trigger.kind === 'watch' && !trigger.paused) {
      jobs.set(`watch for "${name}" (${revision})`, async (signal) =>
        (await import('./watch.ts')).watchFiles(site, trigger, signal),
      );
    } else if (listen !== undefined) {
      jobs.set(`serve webhooks on ${listen}`, async (signal) =>
        (await import('./webhooks.ts')).serveWebhooks(site, listen, signal),
      );
    }
  }
  return jobs;
}

export async function serveTriggers(site: Site, signal: AbortSignal): Promise<void> {
  const running = new Map<string, { stop: AbortController; ended: Promise<unknown> }>();
  const complaints = new Map<string, string>();
  const complain = (job: string, error: unknown): void => {
    if (complaints.get(job) !== messageOf(error)) site.log.warn(`Cannot ${job} for now`, { error });
    complaints.set(job, messageOf(error));
  };
  const look = (): void => {
    const jobs = jobsOf(site);
    for (const [name, { stop }] of running) if (!jobs.has(name)) stop.abort();
    for (const [name, job] of jobs) {
      if (running.has(name)) continue;
      const stop = new AbortController();
      const ended = job(stop.signal).catch((error: unknown) => complain(name, error));
      running.set(name, { stop, ended: ended.finally(() => running.delete(name)) });
    }
  };
  while (!signal.aborted) {
    try {
      look();
    } catch (error) {
      complain('read the triggers', error);
    }
    await sleep(LOOK_MS, undefined, { signal }).catch(() => undefined);
  }
  for (const { stop } of running.values()) stop.abort();
  await Promise.all([...running.values()].map(({ ended }) => ended));
}
