// The rules of a test file that its shape does not say. They keep a slip from becoming a test that cannot fail.
import { isAbsolute, normalize } from 'node:path';
import { messageOf } from '../../pipe/failure.ts';
import { isObject, toText } from '../../pipe/json.ts';
import type { Pipe, Work } from '../../pipe/model.ts';
import { scriptableNames } from '../../pipe/scriptable.ts';
import { didYouMean } from '../../pipe/suggest.ts';
import { isReported, placeNodes, shownName } from '../../pipe/walk.ts';
import type { Spot } from '../shared/spot.ts';
import type { Settings } from './types.ts';

const UNSCRIPTABLE: Work['kind'][] = ['group', 'call', 'loop', 'forEach', 'cancel'];

export function checkPaths({ files, programs, expect }: Settings, spot: Spot): void {
  const paths = [
    ...Object.keys(files ?? {}).map((name) => [name, spot.at('files', name)] as const),
    ...Object.keys(expect?.files ?? {}).map((name) => [name, spot.at('expect', 'files', name)] as const),
  ];
  for (const [name, at] of paths) {
    if (isAbsolute(name) || /^\.\.?(\/|$)/.test(normalize(name))) {
      at.key.error(
        'invalid-value',
        `"${name}" is not a file inside the project.`,
        'Give a relative path without "..".',
      );
    }
  }
  for (const name of Object.keys(programs ?? {}).filter((one) => !/^\w[\w.+-]*$/.test(one))) {
    spot
      .at('programs', name)
      .key.error('invalid-value', `"${name}" cannot be a program.`, 'Give a bare name, as "gh".');
  }
}

export function checkPatterns(spot: Spot): void {
  for (const key of spot.tree?.children?.keys() ?? []) {
    const at = spot.at(key);
    const isPattern = key === 'matches' && typeof at.value === 'string' && isObject(spot.value);
    if (!isPattern && key !== 'equals') checkPatterns(at);
    try {
      if (isPattern) new RegExp(toText(at.value ?? ''), 'm');
    } catch (error) {
      at.error('invalid-value', `${messageOf(error)}.`, 'Mend it, or use "contains" for plain text.');
    }
  }
}

export function checkNames({ replies = {}, expect }: Settings, spot: Spot, pipe: Pipe): void {
  const placed = placeNodes(pipe);
  const reported = placed.filter(isReported).map(({ name }) => name);
  const check = (name: string, names: string[], at: Spot): void => {
    if (names.includes(name)) return;
    const fix = didYouMean(name, names) ?? `Use one of: ${[...new Set(names)].slice(0, 30).join(', ')}.`;
    at.error('unknown-node', `The pipe "${pipe.name}" has no node "${name}".`, fix);
  };
  for (const name of Object.keys(expect?.nodes ?? {})) check(name, reported, spot.at('expect', 'nodes', name).key);
  for (const [index, entry] of (expect?.route ?? []).entries()) {
    const at = spot.at('expect', 'route', index);
    if (typeof entry === 'string') check(entry, reported, at);
    else for (const [inner, name] of entry.entries()) check(name, reported, at.at(inner));
  }

  const scriptable = [...scriptableNames(pipe), '*'];
  for (const [name, list] of Object.entries(replies)) {
    check(name, scriptable, spot.at('replies', name).key);
    const works = placed.filter((one) => one.name === name || shownName(one) === name).map(({ node }) => node.work);
    if (works.length > 0 && works.every(({ kind }) => UNSCRIPTABLE.includes(kind))) {
      const fix = 'Name the nodes inside it, if it has any.';
      spot.at('replies', name).key.error('invalid-value', `No reply can stand in for "${name}".`, fix);
    }
    const offered = works.flatMap((work) =>
      work.kind === 'approval' ? ['approve', 'reject', ...(work.decisions ?? [])] : [],
    );
    const isApproval = offered.length > 0;
    for (const [index, reply] of list.entries()) {
      const at = spot.at('replies', name, index);
      const decision = typeof reply === 'string' ? undefined : reply.decision;
      if (decision === undefined ? !isApproval : offered.includes(decision) || !scriptable.includes(name)) continue;
      if (!isApproval) at.at('decision').error('invalid-value', `"${name}" is no approval.`, 'Give it "text" instead.');
      else at.error('invalid-value', `"${name}" needs one of its decisions.`, decisionsFix(offered));
    }
  }
}

const decisionsFix = (offered: string[]): string =>
  `Write ${[...new Set(offered)].map((one) => `{ decision: ${one} }`).join(' or ')}.`;
