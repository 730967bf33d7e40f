// The options of `trigger add`, and the definition that they come to.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { Refusal } from '../host/refusal.ts';
import { OVERLAPS, type Overlap, type Trigger } from '../pipe/model.ts';
import { FILE_EVENTS, type FileEvent, WATCH_DEFAULTS } from '../pipe/triggers.ts';
import { duration, type InputFlags, repeated, withInputFlags } from './options.ts';

export interface TriggerFlags extends InputFlags {
  name: string;
  paused?: boolean;
  cron?: string;
  every?: number;
  timezone?: string;
  overlap?: Overlap;
  catchUp?: number;
  watch?: string[];
  exclude?: string[];
  events?: FileEvent[];
  debounce?: number;
  webhook?: string;
  secretEnv?: string;
  listen?: string;
}

const OPTIONS_OF = {
  cron: ['timezone', 'overlap', 'catchUp'],
  every: ['overlap', 'catchUp'],
  watch: ['exclude', 'events', 'debounce'],
  webhook: ['secretEnv', 'listen'],
} satisfies Record<string, (keyof TriggerFlags)[]>;

function events(text: string, earlier: FileEvent[] = []): FileEvent[] {
  const named = text.split(',').map((word) => FILE_EVENTS.find((event) => event === word.trim()));
  if (named.every((event) => event !== undefined)) return [...earlier, ...named];
  throw new InvalidArgumentError(`It must list some of ${FILE_EVENTS.join(', ')}.`);
}

export const withTriggerFlags = (command: Command): Command =>
  withInputFlags(command)
    .requiredOption('--name <name>', 'what to call the trigger')
    .option('--paused', 'add it paused')
    .optionsGroup('On a schedule:')
    .option('--cron <expression>', 'at these times, such as "0 9 * * MON-FRI"')
    .option('--every <duration>', 'at this interval, such as 15m', duration)
    .option('--timezone <zone>', "for --cron (default: this machine's)")
    .addOption(new Option('--overlap <policy>', 'if the last run is still open (default: skip)').choices(OVERLAPS))
    .option('--catch-up <duration>', 'how late a missed time still fires (default: 1h)', duration)
    .optionsGroup('When files change:')
    .option('--watch <glob>', 'the files, in quotes (repeatable)', repeated)
    .option('--exclude <glob>', 'files to leave out (repeatable)', repeated)
    .option('--events <list>', 'of create, modify and delete (default: create,modify)', events)
    .option('--debounce <duration>', 'the quiet time before a run starts (default: 2s)', duration)
    .optionsGroup('On an HTTP request:')
    .option('--webhook <path>', 'the path to take POSTs on, such as /deploy')
    .option('--secret-env <variable>', 'the variable that holds the secret (default: make one and print it)')
    .option('--listen <address>', 'PORT or HOST:PORT (default: 127.0.0.1, at PENSTOCK_PORT + 1001)');

export function definitionFrom(flags: TriggerFlags): Trigger {
  const kinds = Object.entries(OPTIONS_OF).filter(([kind]) => Object.hasOwn(flags, kind));
  const [[kind, allowed] = ['', []]] = kinds;
  if (kinds.length !== 1) throw new Refusal('Give exactly one of --cron, --every, --watch and --webhook.');
  const stray = Object.values(OPTIONS_OF)
    .flat()
    .find((option) => flags[option] !== undefined && !allowed.some((one) => one === option));
  if (stray) {
    const spelled = stray.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    throw new Refusal(`--${spelled} does not go with --${kind}. Leave it out.`);
  }
  const common = { name: flags.name, enabled: !flags.paused };
  const { cron, every, watch, webhook = '', overlap, catchUp: catchUpMs } = flags;
  if (cron !== undefined) {
    return { ...common, kind: 'cron', schedule: cron, timeZone: flags.timezone, overlap, catchUpMs };
  }
  if (every !== undefined) return { ...common, kind: 'interval', everyMs: every, overlap, catchUpMs };
  if (watch === undefined) return { ...common, kind: 'webhook', path: webhook, secretEnv: flags.secretEnv };
  const { exclude = [], events = WATCH_DEFAULTS.events, debounce: debounceMs = WATCH_DEFAULTS.debounceMs } = flags;
  return { ...common, kind: 'watch', folder: '.', patterns: watch, exclude, events, debounceMs };
}
