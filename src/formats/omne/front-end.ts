import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { AgentWork } from '../../pipe/agent.ts';
import { literal, ref } from '../../pipe/expression.ts';
import { DEFAULTS } from '../../pipe/limits.ts';
import type { Gate, Node, Pipe, Work } from '../../pipe/model.ts';
import { isError } from '../shared/diagnostic.ts';
import { parseDuration } from '../shared/duration.ts';
import { findNamed, fixForMissing, readMarkdown, readNamed } from '../shared/files.ts';
import type { Context } from '../shared/format.ts';
import { BLOCKED, isGateName, reportNoNodes } from '../shared/node-checks.ts';
import { isFile, isWithin, stemOf } from '../shared/paths.ts';
import type { Spot } from '../shared/spot.ts';
import { checkStructure, warnOfUnquotedInputs } from './checks.ts';
import { INPUT_PREFIX, omneEnvironment } from './environment.ts';
import type { OmneLoop, OmneNode, OmnePipe } from './schema.ts';
import { commandShelves, hookShelf, rootAbove, rootOfFile } from './volume.ts';

export { read } from './schema.ts';

const GATE_TIMEOUT = 'PENSTOCK_GATE_TIMEOUT';

interface Volume extends Context {
  folder: string;
  defaultModel: string | undefined;
}

export async function compile(definition: OmnePipe, context: Context): Promise<Pipe | undefined> {
  const { root, source, place, resolve } = context;
  if (definition.nodes.length === 0) return reportNoNodes(root.at('nodes'));
  checkStructure(definition, root);

  const folder = rootOfFile(source.path) ?? (resolve ? rootAbove(place.project) : undefined) ?? place.project;
  const volume: Volume = { ...context, folder, defaultModel: definition.default_model };
  const nodes = definition.nodes.map((node, index) => compileNode(node, root.at('nodes', index), volume));
  if (!root.file.diagnostics.some(isError)) warnOfUnquotedInputs(definition, root);

  return {
    name: stemOf(source.path),
    source,
    inputs: Object.entries(definition.inputs).map(([name, input]) => ({
      name,
      required: input.required && input.default === undefined,
      default: input.default,
    })),
    body: { wiring: 'graph', nodes },
    workspace: { kind: 'worktree', repository: folder, parent: join(folder, '.omne', 'wt') },
    env: omneEnvironment(Object.keys(definition.inputs), folder),
    hiddenEnvPrefixes: [INPUT_PREFIX],
    records: [
      {
        kind: 'event-log',
        folder: join(folder, '.omne', 'var', 'runs'),
        root: folder,
        defaultModel: definition.default_model,
        distroVersion: distroVersion(volume),
      },
    ],
  };
}

function compileNode(node: OmneNode, spot: Spot, volume: Volume): Node {
  return {
    id: node.id,
    work: compileWork(node, spot, volume),
    dependsOn: [...new Set(node.depends_on)],
    triggerRule: node.trigger_rule,
    timeoutMs: node.timeout === undefined ? DEFAULTS.timeoutMs : node.timeout * 1000,
    gate: node.gate === undefined ? undefined : compileGate(node.gate, spot.at('gate'), volume),
  };
}

function compileWork(node: OmneNode, spot: Spot, volume: Volume): Work {
  const agent = ({ prompt = '', command }: OmneNode | OmneLoop, at: Spot): AgentWork => ({
    kind: 'agent',
    prompt: literal(command === undefined ? prompt : commandText(command, at.at('command'), volume)),
    command,
    model: node.model ?? volume.defaultModel,
    tools: node.allowed_tools.length > 0 ? node.allowed_tools : undefined,
    reply: 'all',
    blockedWord: BLOCKED,
  });
  // Even in a node of several kinds, an unknown command is reported.
  const own = agent(node, spot);
  const { loop, bash } = node;
  if (!loop) return bash === undefined ? own : { kind: 'shell', script: { shell: 'sh', text: bash } };
  const resume = loop.fresh_context ? undefined : ref('loop', 'previous', 'conversation');
  return {
    kind: 'loop',
    body: { id: node.id, work: { ...agent(loop, spot.at('loop')), resume } },
    maxIterations: loop.max_iterations,
    until: { signal: { word: loop.until.trim(), match: 'line' } },
  };
}

function commandText(name: string, spot: Spot, { folder, resolve }: Volume): string {
  if (!resolve) return '';
  const inVolume = join(folder, '.omne');
  const shelves = commandShelves(folder).filter(([shelf, ending]) => isWithin(inVolume, join(shelf, name + ending)));
  const path = findNamed(name, shelves);
  if (path) return readMarkdown(path, spot)?.text ?? '';
  const fix = shelves.length > 0 ? fixForMissing(name, shelves) : 'Keep the command inside .omne/.';
  return spot.error('unknown-command', `There is no command "${name}".`, fix) ?? '';
}

function compileGate(name: string, spot: Spot, { folder, resolve, place }: Volume): Gate | undefined {
  if (!isGateName(name, spot) || !resolve) return undefined;
  const shelf = hookShelf(folder);
  const path = findNamed(name, [shelf]);
  if (!path)
    return spot.error('gate-missing', `There is no hook for the gate "${name}".`, fixForMissing(name, [shelf]));
  if (!isWithin(realpathSync(shelf[0]), realpathSync(path))) {
    return spot.error('gate-missing', `${path} links to a file outside its folder.`, 'Put the hook itself there.');
  }
  const setting = place.env[GATE_TIMEOUT];
  const timeoutMs = setting ? parseDuration(setting) : DEFAULTS.gateTimeoutMs;
  if (!timeoutMs)
    return spot.error('invalid-duration', `${GATE_TIMEOUT} is "${setting}".`, 'Set it to a duration such as 5m.');
  return {
    name,
    script: { shell: 'sh', text: readNamed(path, spot)?.text ?? '', name: path, folder: literal(folder) },
    timeoutMs,
    env: { OMNE_GATE_NAME: literal(name) },
  };
}

function distroVersion({ folder, resolve, root }: Volume): string | undefined {
  const path = join(folder, '.omne', 'omne.md');
  const version = resolve && isFile(path) ? readMarkdown(path, root)?.frontMatter['distro-version'] : undefined;
  return version === undefined || version === null ? undefined : String(version);
}
