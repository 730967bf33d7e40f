// A watch compares the files with a stored snapshot, and the system's events only say when to look. So no change is
// lost while the worker is down, or on a file system that sends no events.
import { basename, dirname, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FSWatcher, watch } from 'chokidar';
import { lock } from 'proper-lockfile';
import { loadTriggered, runIdFor } from '../../client/triggers/fire.ts';
import { inputsFor, inputsThatMatter } from '../../client/triggers/payload.ts';
import { errorCode, makeFolder, readJson, writeJson } from '../../host/files.ts';
import { isWithin, nearestExisting } from '../../host/paths.ts';
import { Refusal } from '../../host/refusal.ts';
import { readTrigger, snapshotFile, type TriggerOf } from '../../host/triggers.ts';
import { NEVER_WATCHED, reachOf, type Snapshot, scanWatched } from '../../host/watched-files.ts';
import type { JsonObject } from '../../pipe/json.ts';
import { Debouncer, type FileChange } from './changes.ts';
import { type Site, startFor } from './site.ts';

type Watch = TriggerOf<'watch'>;

const TICK_MS = 100;
const RESCAN_MS = 10_000;
/** How long a killed worker keeps the others from taking over. */
const STALE_LOCK_MS = 4000;

/** Returns at once if another worker is watching. */
export async function watchFiles(site: Site, trigger: Watch, stopped: AbortSignal): Promise<void> {
  const file = snapshotFile(site.state, trigger);
  const lost = new AbortController();
  makeFolder(dirname(file));
  const release = await lock(file, { realpath: false, stale: STALE_LOCK_MS, onCompromised: () => lost.abort() }).catch(
    (error: unknown) => (errorCode(error) === 'ELOCKED' ? undefined : Promise.reject(error)),
  );
  if (!release) return;
  const watcher = listen(site, trigger);
  try {
    await follow(site, trigger, watcher, AbortSignal.any([stopped, lost.signal]));
  } finally {
    await watcher.close();
    if (!lost.signal.aborted) await release();
  }
}

async function follow(site: Site, trigger: Watch, watcher: FSWatcher, signal: AbortSignal): Promise<void> {
  const { state } = site;
  const file = snapshotFile(state, trigger);
  const known = readJson<Snapshot>(file) ?? (await scanWatched(state, trigger));
  const debouncer = new Debouncer(trigger.debounceMs);
  let scanAt = 0;
  const scanSoon = (): void => {
    scanAt = 0;
  };
  watcher.on('all', scanSoon).on('ready', scanSoon);
  for (; !signal.aborted; await sleep(TICK_MS)) {
    const now = performance.now();
    if (now < Math.min(scanAt, debouncer.dueAt)) continue;
    scanAt = now + RESCAN_MS;
    debouncer.observe(known, await scanWatched(state, trigger), now);
    const changes = debouncer.take(now);
    if (changes.length === 0) continue;
    if (readTrigger(state, trigger.name)?.revision !== trigger.revision) return;
    await fire(site, trigger, changes);
    // After the runs have started: a crash in between starts them again under the same ids, which Temporal refuses.
    for (const { path, after } of changes) {
      if (after) known[path] = after;
      else delete known[path];
    }
    await writeJson(file, known);
  }
}

/** Changes that the pipe cannot tell apart start one run, so a pipe that reads no path runs once for a burst. */
async function fire(site: Site, trigger: Watch, all: FileChange[]): Promise<void> {
  const changes = all.filter(({ event }) => trigger.events.includes(event));
  if (changes.length === 0) return;
  // A pipe that does not load is started all the same, so that there is a failed run to say why.
  const loaded = await loadTriggered(site.state, trigger).catch((error: unknown) =>
    error instanceof Refusal ? undefined : Promise.reject(error),
  );
  const matters = loaded && inputsThatMatter(loaded.pipe);
  const runs = new Map<string, { inputs: JsonObject; causes: FileChange[] }>();
  for (const change of changes) {
    const { path, event } = change;
    const payload = { path, name: basename(path), dir: dirname(path), event };
    const inputs = loaded ? inputsFor(loaded.pipe, trigger, payload) : {};
    const key = JSON.stringify(Object.entries(inputs).filter(([name]) => matters?.(name)));
    const run = runs.get(key) ?? { inputs, causes: [] };
    run.causes.push(change);
    runs.set(key, run);
  }
  for (const { inputs, causes } of runs.values()) {
    const run = runIdFor(trigger, [trigger.revision, causes]);
    await startFor(site, { trigger, run, inputs, secrets: loaded?.secrets ?? [] });
  }
}

/** Watches from the nearest folder that exists, and enters only those that a pattern can reach. */
function listen({ state, log }: Site, trigger: Watch): FSWatcher {
  const reach = reachOf(trigger);

  const isReached = (path: string): boolean =>
    reach.some(({ base, depth }) => {
      const below = relative(base, path).split('/');
      const isInside = below[0] !== '..' && below.length <= depth && !below.some((one) => NEVER_WATCHED.includes(one));
      return isInside || isWithin(path, base);
    });
  return watch([...new Set(reach.map(({ base }) => nearestExisting(base)))], {
    ignoreInitial: true,
    ignorePermissionErrors: true,
    ignored: (path) => isWithin(state.path, path) || !isReached(path),
  }).once('error', function warnOnce(this: FSWatcher, error) {
    log.warn(`The trigger "${trigger.name}" may notice changes only every ${RESCAN_MS / 1000} s`, { error });
    this.on('error', () => {});
  });
}
