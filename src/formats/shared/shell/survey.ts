// Walks a parsed script and notes how each marker is quoted, and whether the shell would run what stands there.
import { type Command, forEachChild, type HereDoc, type ParameterExpansionPart, parse, type SyntaxNode } from 'unbash';
import { type CommandUse, DECLARATIONS, plain, useOf } from './commands.ts';
import { type Hazard, throughCommand, worseOf } from './hazards.ts';
import { hasMarker, MARKER } from './markers.ts';

export type Quoting = 'bare' | 'double' | 'single' | 'ansi';

export interface Site {
  /** Undefined where the marker stands in the shell's own syntax, such as a here-document's delimiter. */
  quoting?: Quoting;
  hazard?: Hazard;
  /** The variable whose value it becomes. */
  assignedTo?: string;
  /** An unescaped character before it that would take hold of what replaces the marker. */
  after?: '$' | '\\';
  inBackticks?: boolean;
}

export interface Survey {
  sites: Map<number, Site>;
  /** Here-documents with a quoted delimiter and a marker in their text. */
  quotedDocuments: HereDoc[];
  /** Variables whose value the script evaluates. */
  evaluated: Map<string, Hazard>;
  /** Variables whose assignments the shell evaluates. */
  evaluating: Map<string, Hazard>;
  /** By variable, those that its value is copied to. */
  copies: Map<string, Set<string>>;
  syntaxError?: string;
}

interface Setting extends Omit<Site, 'after'> {
  /** The text that positions refer to. */
  source: string;
  /** In `"${x:-'text'}"`, the single quotes are text. */
  quotesAreText?: boolean;
}

const ARITHMETIC_TESTS = /^-(eq|ne|lt|le|gt|ge)$/;
const SPECIAL_VARIABLES: [string, Hazard][] = [
  ...['RANDOM', 'SRANDOM', 'OPTIND', 'HISTCMD', 'SECONDS'].map((name): [string, Hazard] => [name, 'arithmetic']),
  ...['PS4', 'BASH_ENV', 'PROMPT_COMMAND'].map((name): [string, Hazard] => [name, 'code']),
];

export function surveyScript(source: string): Survey {
  const surveyor = new Surveyor();
  surveyor.visit(parse(source), { source, quoting: 'bare' });
  return surveyor.survey;
}

const facing = (setting: Setting, hazard: Hazard | undefined): Setting => ({
  ...setting,
  hazard: worseOf(setting.hazard, hazard),
});

class Surveyor {
  readonly survey: Survey = {
    sites: new Map(),
    quotedDocuments: [],
    evaluated: new Map(),
    evaluating: new Map(SPECIAL_VARIABLES),
    copies: new Map(),
  };
  readonly #arrays = new Set<string>();

  visit(node: SyntaxNode, setting: Setting): void {
    const children = (inner: Setting): void => forEachChild(node, (child) => this.visit(child, inner));
    const written = (): string => setting.source.slice(node.pos, node.end);
    switch (node.type) {
      case 'Script':
        this.survey.syntaxError ??= node.errors?.[0]?.message;
        children({ ...setting, source: node.source ?? setting.source });
        break;
      case 'CommandExpansion':
      case 'ArithmeticCommandExpansion':
      case 'ProcessSubstitution': {
        const inBackticks = setting.inBackticks || node.text.startsWith('`');
        // A marker in a comment has no site, so forget the one that enclosing syntax gave it.
        for (const [, index] of node.text.matchAll(MARKER)) this.survey.sites.delete(Number(index));
        children({ source: setting.source, hazard: throughCommand(setting.hazard), quoting: 'bare', inBackticks });
        break;
      }
      case 'Command':
        this.#command(node, setting);
        break;
      case 'Pipeline': {
        let fed = setting;
        for (const command of node.commands.toReversed()) {
          this.visit(command, fed);
          fed = facing(fed, stdinOf(command));
        }
        break;
      }
      case 'Redirected':
        this.visit(node.command, setting);
        for (const redirect of node.redirects) this.#redirect(redirect, setting, stdinOf(node.command));
        break;
      case 'Assignment':
        if (node.value.type === 'ArrayValue') this.#arrays.add(node.name);
        if (node.index) this.#arithmetic(node.index, setting);
        this.visit(node.value, { ...setting, assignedTo: node.name });
        break;
      case 'ArrayValue':
        for (const element of node.elements) {
          const subscript = /^\[.*\]\+?=/s.exec(element.text)?.[0] ?? '';
          this.visit(element, facing(setting, hasMarker(subscript) ? 'arithmetic' : undefined));
        }
        break;
      case 'For':
      case 'Select':
        this.#note(node.name.text, { ...setting, quoting: undefined });
        for (const word of node.wordlist ?? []) this.visit(word, { ...setting, assignedTo: node.name.value });
        this.visit(node.body, setting);
        break;
      case 'Function':
      case 'Coproc':
        this.#note(node.name?.text ?? '', { ...setting, quoting: undefined });
        this.visit(node.body, setting);
        break;
      case 'ArithmeticFor':
        this.#note(setting.source.slice(node.pos, node.body.pos), {
          ...facing(setting, 'arithmetic'),
          quoting: 'double',
        });
        forEachChild(node, (child) =>
          child === node.body ? this.visit(child, setting) : this.#arithmetic(child, setting),
        );
        break;
      case 'ArithmeticExpansion':
      case 'ArithmeticCommand':
      case 'Slice':
        this.#note(written(), { ...facing(setting, 'arithmetic'), quoting: 'double' });
        forEachChild(node, (child) => this.#arithmetic(child, setting));
        break;
      case 'TestBinary':
        if (!ARITHMETIC_TESTS.test(node.operator)) children(setting);
        else for (const side of [node.left, node.right]) this.#arithmetic(side, setting);
        break;
      case 'TestUnary':
        children(facing(setting, /^-[vR]$/.test(node.operator) ? 'name' : undefined));
        break;
      case 'ParameterExpansion':
        this.#expansion(node, setting);
        break;
      case 'SimpleExpansion':
        this.#read(node.text.slice(1), setting);
        break;
      case 'HereDoc':
        this.#document(node, setting);
        break;
      case 'DoubleQuoted':
      case 'LocaleString':
        children({ ...setting, quoting: 'double' });
        break;
      case 'SingleQuoted':
      case 'AnsiCQuoted':
        if (setting.quotesAreText) this.#note(node.text, setting);
        else this.#note(node.text, { ...setting, quoting: node.type === 'SingleQuoted' ? 'single' : 'ansi' });
        break;
      case 'Word':
      case 'ArithmeticWord':
      case 'Literal':
      case 'Glob':
      case 'BraceExpansion':
      case 'ExtendedGlob':
      case 'HereDocBody':
        if ('parts' in node && node.parts) children(setting);
        else this.#note(written(), setting);
        break;
      default:
        children(setting);
    }
  }

  #note(text: string, { quoting, hazard, assignedTo, inBackticks }: Setting): void {
    let from = 0;
    for (const match of text.matchAll(MARKER)) {
      const before = text
        .slice(from, match.index)
        .replace(/\\[\s\S]/g, '_')
        .at(-1);
      const binds =
        (before === '\\' && quoting !== 'single') || (before === '$' && quoting !== 'single' && quoting !== 'ansi');
      const after = binds ? before : undefined;
      this.survey.sites.set(Number(match[1]), { quoting, hazard, assignedTo, inBackticks, after });
      from = match.index + match[0].length;
    }
  }

  #read(name: string, { hazard, assignedTo }: Setting): void {
    const { evaluated, copies } = this.survey;
    if (hazard && !['format', 'feedsFormat', 'program'].includes(hazard))
      evaluated.set(name, worseOf(evaluated.get(name), hazard));
    if (assignedTo) copies.set(name, (copies.get(name) ?? new Set()).add(assignedTo));
  }

  /** In arithmetic, a bare name reads a variable. */
  #arithmetic(node: SyntaxNode, setting: Setting): void {
    const inner: Setting = { ...facing(setting, 'arithmetic'), quoting: 'double', assignedTo: undefined };
    const written = setting.source.slice(node.pos, node.end).replace(/\$\{[^{}]*\}|\$\([^()]*\)/g, ' ');
    for (const [name] of written.matchAll(/(?<![$\w])[A-Za-z_]\w*/g)) this.#read(name, inner);
    this.visit(node, inner);
  }

  #expansion(node: ParameterExpansionPart, setting: Setting): void {
    const { operation } = node;
    this.#note(node.text, { ...setting, quoting: undefined });
    const isEvaluated =
      (node.prefix === '!' && !node.index) || (operation?.type === 'Transform' && operation.operand.text === 'P');
    if (node.prefix !== '#') this.#read(node.parameter, facing(setting, isEvaluated ? 'name' : undefined));
    if (node.index) this.#arithmetic(node.index, setting);
    if (!operation || operation.type === 'Transform') return;
    // A pattern is a pattern even inside double quotes, so a value in one needs quotes of its own.
    const isQuotedDefault = operation.type === 'Default' && setting.quoting === 'double';
    this.visit(operation, { ...setting, quoting: isQuotedDefault ? 'double' : 'bare', quotesAreText: isQuotedDefault });
  }

  #document({ delimiter, body }: HereDoc, setting: Setting): void {
    this.#note(delimiter?.text ?? '', { ...setting, quoting: undefined });
    if (!delimiter?.quoted) this.visit(body, { ...setting, quoting: 'double' });
    else
      this.#note(body.text.replace(/[$\\]/g, '_'), { ...setting, quoting: setting.inBackticks ? undefined : 'double' });
  }

  #redirect(node: SyntaxNode, setting: Setting, stdin: Hazard | undefined): void {
    if (node.type === 'HereDoc' && node.delimiter?.quoted && hasMarker(node.body.text)) {
      this.survey.quotedDocuments.push(node);
    }
    const operator = node.type === 'Redirect' ? node.operator : '<';
    const hazard = operator === '>&' || operator === '<&' ? 'descriptor' : undefined;
    this.visit(node, facing(setting, operator === '<' ? stdin : hazard));
  }

  #command(node: Command, setting: Setting): void {
    const use = useOf(node);
    const declared = DECLARATIONS.has(use.name) ? this.#declare(use) : undefined;
    const readInto = use.name === 'read' ? plain(use.args.at(-1)) : undefined;
    const printedInto = use.name === 'printf' && plain(use.args[0]) === '-v' ? plain(use.args[1]) : undefined;
    forEachChild(node, (child) => {
      if (child.type !== 'Word' && child.type !== 'Assignment') {
        this.#redirect(child, { ...setting, assignedTo: readInto }, use.stdin);
        return;
      }
      const name = /^(\w+)\+?=/.exec(plain(child))?.[1];
      const assignedTo = printedInto ?? (declared && name);
      // `declare LIST=VALUE` reads a value in parentheses as code.
      const isList = child.type === 'Assignment' && child.value.type === 'ArrayValue';
      const hazard = declared && name && this.#arrays.has(name) && !isList ? 'code' : use.hazards.get(child);
      this.visit(child, facing({ ...setting, assignedTo }, hazard));
    });
  }

  #declare({ name: command, args }: CommandUse): string[] {
    const options = args
      .map(plain)
      .filter((arg) => arg.startsWith('-'))
      .join('');
    const names = args.flatMap((arg) => /^\w+/.exec(plain(arg)) ?? []);
    for (const name of names) {
      if (options.includes('i')) this.survey.evaluating.set(name, 'arithmetic');
      if (options.includes('n') && command !== 'export') this.survey.evaluating.set(name, 'name');
      if (/a/i.test(options)) this.#arrays.add(name);
    }
    return names;
  }
}

/** Whether a command, or the first one inside a compound, runs what it reads. */
function stdinOf(node: SyntaxNode): Hazard | undefined {
  if (node.type === 'Command') return useOf(node).stdin;
  let found: Hazard | undefined;
  if (node.type !== 'Word') {
    forEachChild(node, (child) => {
      found ??= stdinOf(child);
    });
  }
  return found;
}
