// Puts values into a script as data. The script's text never holds a value: each placeholder becomes the expansion of
// a variable, quoted as its place needs, and a shell does not read an expansion's result as code.
import type { HereDoc } from 'unbash';
import { type Expr, text } from '../../../pipe/expression.ts';
import { type Script, valueVariable } from '../../../pipe/model.ts';
import type { Spot } from '../spot.ts';
import type { Placeholder, Template } from '../template.ts';
import { HAZARDS, type Hazard, isHarmless } from './hazards.ts';
import { MARKER, MARKER_CHARACTERS, markerFor } from './markers.ts';
import { type Quoting, type Site, type Survey, surveyScript } from './survey.ts';

export interface ScriptOptions {
  /** Default: `bash`. */
  shell?: Script['shell'];
  /** For a value that is first put in a variable, which the script then evaluates. Default: `error`. */
  throughVariables?: 'error' | 'warning';
  /** Asked before a placeholder is reported for a hazard. It may give a value that is safe there instead. */
  makeSafe?(placeholder: Placeholder, hazard: Hazard): Expr | undefined;
}

const CODE = 'unsafe-placeholder';
const DEEPEST = 32;

const EXPANSIONS: Record<Quoting, (expansion: string) => string> = {
  bare: (expansion) => `"${expansion}"`,
  double: (expansion) => expansion,
  single: (expansion) => `'"${expansion}"'`,
  ansi: (expansion) => `'"${expansion}"$'`,
};

/** Reports each placeholder that cannot be made safe at its own spot, and broken syntax at `spot`. */
export function compileScript(template: Template, spot: Spot, options: ScriptOptions = {}): Script {
  const { shell = 'bash' } = options;
  const placeholders: Placeholder[] = [];
  const marked = template
    .map((part) => (typeof part === 'string' ? part : markerFor(placeholders.push(part) - 1)))
    .join('');
  if (placeholders.length === 0) return { shell, text: marked };

  const hasStrayMarker = template.some((part) => typeof part === 'string' && MARKER_CHARACTERS.test(part));
  const survey = hasStrayMarker ? 'it holds U+FDD0 or U+FDD1' : trySurvey(marked);
  if (typeof survey === 'string') {
    const message = `Values cannot be put into this script safely, because it cannot be parsed: ${survey}.`;
    spot.error('shell-syntax', message, 'Mend its syntax; "bash -n" shows where.');
    return { shell, text: '' };
  }

  const values: Expr[] = [];
  const slots = new Map<string, number>();
  const reaches = hazardsThroughVariables(survey);
  const pattern = new RegExp(`(\\$?)${MARKER.source}`, 'g');
  const script = unquoteDocuments(marked, survey.quotedDocuments).replace(
    pattern,
    (_, dollar: string, index: string, at: number, whole: string) => {
      const placeholder = placeholders[Number(index)] as Placeholder;
      const site = survey.sites.get(Number(index));
      if (!site && whole.lastIndexOf('#', at) > whole.lastIndexOf('\n', at)) return `${dollar}...`;
      const later = site?.assignedTo === undefined ? undefined : reaches.get(site.assignedTo);
      const hazard = site?.hazard ?? later;
      const safe = hazard && options.makeSafe?.(placeholder, hazard);
      checkSite(safe ? { ...site, hazard: undefined } : (site ?? {}), placeholder, shell, isInRange(whole, at));
      if (!safe || later !== hazard) checkVariable(site?.assignedTo, placeholder, reaches, options);

      // A `$` before the expansion would join it, so it travels with the value.
      const given = safe ?? placeholder.value;
      const value = site?.after === '$' ? text('$', given) : given;
      const key = JSON.stringify(value);
      const slot = slots.get(key) ?? values.push(value) - 1;
      slots.set(key, slot);
      return (site?.after === '$' ? '' : dollar) + EXPANSIONS[site?.quoting ?? 'bare'](`\${${valueVariable(slot)}}`);
    },
  );
  return { shell, text: script, values };
}

/** The survey, or why there is none. */
function trySurvey(marked: string): Survey | string {
  if (roughDepth(marked) > DEEPEST) return 'it is nested too deeply';
  try {
    const survey = surveyScript(marked);
    return survey.syntaxError?.replace(MARKER, '...') ?? survey;
  } catch (error) {
    if (error instanceof RangeError) return 'it is nested too deeply';
    throw error;
  }
}

/** The parser reads an expansion's text again for each one around it, which takes minutes if there are thousands. */
function roughDepth(script: string): number {
  let depth = 0;
  let deepest = 0;
  for (const [token] of script.matchAll(/[$<>]\(|\$\{|[)}]/g)) {
    depth = Math.max(0, depth + (token.length === 2 ? 1 : -1));
    deepest = Math.max(deepest, depth);
  }
  return deepest;
}

/** As in `{1..N}`, which a shell expands before it expands variables. */
const isInRange = (script: string, at: number): boolean =>
  /(?<!\$)\{\w+\.\.$/.test(script.slice(Math.max(0, at - 20), at));

function checkSite(site: Site, { value, spot }: Placeholder, shell: Script['shell'], inRange: boolean): void {
  const { quoting, hazard, after, inBackticks } = site;
  if (hazard && !isHarmless(value, hazard)) {
    const { where, fix } = HAZARDS[hazard];
    spot[hazard === 'program' ? 'warn' : 'error'](CODE, `This placeholder stands ${where}.`, fix);
  }
  if (!quoting) {
    const fix = inBackticks ? 'Use $(...) in place of backticks.' : 'Move it into an argument or an assignment.';
    spot.error(CODE, "This placeholder stands in the shell's own syntax, where no value can go.", fix);
  } else if (after === '\\') {
    spot.error(CODE, 'A backslash before a placeholder would undo its quoting.', 'Remove the backslash, or double it.');
  } else if (after && inBackticks) {
    spot.error(CODE, 'In backticks, a "$" cannot come before a placeholder.', 'Use $(...) in place of backticks.');
  } else if (quoting === 'ansi' && shell === 'sh') {
    spot.error(CODE, "sh has no $'...' quotes.", 'Use plain quotes, or bash.');
  } else if (quoting === 'bare' && inRange) {
    spot.error(CODE, 'A shell expands {A..B} before it knows any value.', 'Use $(seq A B).');
  }
}

/** The variables that the script evaluates, and those that it copies into them. */
function hazardsThroughVariables({ evaluated, evaluating, copies }: Survey): Map<string, Hazard> {
  const sources = new Map<string, string[]>();
  for (const [from, targets] of copies) {
    for (const target of targets) sources.set(target, sources.get(target)?.concat(from) ?? [from]);
  }
  const reaches = new Map([...evaluated, ...evaluating]);
  for (const [name, hazard] of reaches) {
    for (const source of sources.get(name) ?? []) if (!reaches.has(source)) reaches.set(source, hazard);
  }
  return reaches;
}

function checkVariable(
  name: string | undefined,
  { value, spot }: Placeholder,
  reaches: Map<string, Hazard>,
  { throughVariables }: ScriptOptions,
): void {
  const hazard = name === undefined ? undefined : reaches.get(name);
  if (!hazard || isHarmless(value, hazard)) return;
  const { where, fix } = HAZARDS[hazard];
  const message = `This placeholder goes into the variable "${name}", and from there it ends up ${where}.`;
  spot[throughVariables === 'warning' ? 'warn' : 'error'](CODE, message, fix);
}

/** A quoted here-document expands nothing, so it becomes an unquoted one in which all else is escaped. */
function unquoteDocuments(script: string, documents: HereDoc[]): string {
  let word = 'PENSTOCK_END';
  while (script.includes(word)) word += '_';
  const edits = documents
    .flatMap(({ delimiter, body, closing }) => [
      ...[delimiter, closing].flatMap((range) => (range ? [{ pos: range.pos, end: range.end, text: word }] : [])),
      { pos: body.pos, end: body.end, text: script.slice(body.pos, body.end).replace(/[\\$`]/g, '\\$&') },
    ])
    .sort((a, b) => a.pos - b.pos);
  const pieces = edits.map((edit, at) => script.slice(edits[at - 1]?.end ?? 0, edit.pos) + edit.text);
  return pieces.join('') + script.slice(edits.at(-1)?.end ?? 0);
}
