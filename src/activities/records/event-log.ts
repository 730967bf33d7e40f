// `events.jsonl`, and a capture of each node's output, in the form that omne's tools and gates read.
import { createHash } from 'node:crypto';
import { appendFileSync, createReadStream, createWriteStream, truncateSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { encodeTime } from 'ulid';
import { makeFolder, PRIVATE_FILE, readText } from '../../host/files.ts';
import { safeName } from '../../host/run-folder.ts';
import { maskValue } from '../../host/secrets.ts';
import type { FailureKind } from '../../pipe/failure.ts';
import { fieldAt, type Json, toText, tryParseJson } from '../../pipe/json.ts';
import type { RecordSpec, Work } from '../../pipe/model.ts';
import type { RunReport } from '../../pipe/report.ts';
import type { Attempt } from '../attempt.ts';
import type { OpenRun } from '../open-run.ts';
import { inRun, sizeOf, tailOf } from '../outputs.ts';
import type { Recorder } from './index.ts';

type Fields = Record<string, Json | undefined>;

const KEPT_KINDS: FailureKind[] = ['timeout', 'blocked', 'gate_failed', 'gate_timeout', 'max_iterations_exceeded'];

function errorKind(kind: FailureKind): string {
  if (KEPT_KINDS.includes(kind)) return kind;
  return kind === 'host' ? 'host_missing' : 'crash';
}

function kindOf(work: Work): string {
  if (work.kind === 'agent') return work.command === undefined ? 'prompt' : 'command';
  return work.kind === 'shell' ? 'bash' : work.kind;
}

export function eventLog(run: OpenRun, spec: Extract<RecordSpec, { kind: 'event-log' }>): Recorder {
  const { record, pipe, secrets } = run;
  const folder = join(spec.folder, record.slug);
  const events = join(folder, 'events.jsonl');

  function captureOf(id: string): string {
    const isPlain = /^[^/\0]{1,200}$/.test(id);
    return join(makeFolder(join(folder, 'nodes')), `${isPlain ? id : safeName(id)}.out`);
  }

  /** The random half of the id is a hash of what the event is about, by which a repeat is recognised. */
  function emit(type: string, about: string, fields: Fields = {}): Json {
    const mark = createHash('sha256')
      .update(`${record.slug} ${record.generation} ${type} ${about}`)
      .digest('hex')
      .slice(0, 16);
    const log = readText(events) ?? '';
    const earlier = log.split('\n').find((line) => line.includes(`${mark}","ts"`) && line.endsWith('}'));
    if (earlier) return tryParseJson(earlier) ?? null;
    const now = new Date();
    const ts = now.toISOString().replace(/\.\d+Z$/, 'Z');
    const id = encodeTime(now.getTime()).toLowerCase() + mark;
    const line = JSON.stringify({ type, id, ts, run_id: record.slug, ...maskValue(fields, secrets) });
    makeFolder(folder);
    appendFileSync(events, `${log === '' || log.endsWith('\n') ? '' : '\n'}${line}\n`, { mode: PRIVATE_FILE });
    return tryParseJson(line) ?? null;
  }

  /** Makes the capture ready for this attempt's text, and returns where in it that starts. */
  function openCapture({ placed: { node, role }, request }: Attempt): number {
    const capture = captureOf(node.id);
    const iteration = role === 'body' ? request.bindings.loop?.iteration : undefined;
    const heading = iteration === undefined ? '' : `\n=== omne:iteration:${iteration} ===\n`;
    let offset = heading.length + (iteration === undefined || iteration === 1 ? 0 : sizeOf(capture));
    if (iteration !== undefined) {
      const event = emit('iteration.started', request.step, { node_id: node.id, iteration, byte_offset: offset });
      offset = Number(fieldAt(event, ['byte_offset']));
    }
    writeFileSync(capture, '', { flag: 'a', mode: PRIVATE_FILE });
    truncateSync(capture, offset - heading.length);
    appendFileSync(capture, heading);
    return offset;
  }

  function abortReason({ nodes, status, error }: RunReport): string {
    const list = (wanted: string): string =>
      Object.keys(nodes)
        .filter((id) => nodes[id]?.status === wanted)
        .join(', ');
    return status === 'cancelled'
      ? (error ?? status)
      : `failed nodes: [${list('failed')}]; blocked nodes: [${list('blocked')}]`;
  }

  return {
    runStarted() {
      const inputs = Object.keys(record.inputs)
        .sort()
        .map((key) => ({ key, value: toText(record.inputs[key] ?? null) }));
      emit('pipe.started', '', {
        pipe: pipe.name,
        inputs: inputs.length > 0 ? inputs : undefined,
        distro_version: spec.distroVersion,
      });
    },

    attemptStarted(attempt) {
      const { node, role, parent } = attempt.placed;
      if (attempt.request.gathered) return;
      const kind = kindOf((role === 'body' && parent ? parent.node : node).work);
      const model = (node.work.kind === 'agent' ? node.work.model : undefined) ?? spec.defaultModel;
      emit('node.started', node.id, { node_id: node.id, kind, model });
      openCapture(attempt);
    },

    async workEnded(attempt, { said, output }) {
      const file = said ?? output?.file;
      if (attempt.request.gathered || file === undefined) return;
      const capture = createWriteStream(captureOf(attempt.placed.node.id), {
        flags: 'r+',
        start: openCapture(attempt),
      });
      await pipeline(createReadStream(inRun(run.folder, file)), capture);
    },

    gatePassed({ placed: { node } }, gate, stdout) {
      const said = tailOf(stdout, secrets) || undefined;
      emit('gate.passed', node.id, { node_id: node.id, gate: gate.name, method: 'hook', stdout: said });
    },

    stepEnded({ placed: { node, role } }, { failure }) {
      const { id } = node;
      if (role === 'body') return;
      if (failure)
        emit('node.failed', id, { node_id: id, error: { kind: errorKind(failure.kind) }, message: failure.message });
      else emit('node.completed', id, { node_id: id, output_path: relative(spec.root, captureOf(id)) });
    },

    runEnded(report) {
      for (const [id, { status }] of Object.entries(report.nodes)) {
        if (status === 'blocked') emit('node.blocked', id, { node_id: id });
      }
      if (report.status === 'completed') emit('pipe.completed', '');
      else emit('pipe.aborted', '', { reason: abortReason(report) });
    },
  };
}
