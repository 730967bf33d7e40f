// The program behind the shell steps of the build pipe. It runs in that run's workspace.
import { readFileSync, writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { installedSkills } from '../../formats/installed-skills.ts';
import { messageOf } from '../../pipe/failure.ts';
import { own } from '../../pipe/json.ts';
import { draftIn, problemsOf, save } from './draft.ts';
import { type BuildRequest, builtinFile, type Clarification } from './request.ts';

const ANSWERS = 'answers.json';
const LONGEST_DESCRIPTION = 600;
/** A check's feedback is the last 1,000 characters that it printed. */
const LONGEST_FEEDBACK = 950;

const request = JSON.parse(readFileSync('request.json', 'utf8')) as BuildRequest;

function listSkills(): string {
  const { format, folder, project } = request;
  const lines = installedSkills(format, folder, { project, env: process.env }).map(
    ({ name, description, needsNoInput }) =>
      `- ${name}${needsNoInput ? ' (needs no input)' : ''}: ${description.replace(/\s+/g, ' ').slice(0, LONGEST_DESCRIPTION)}`,
  );
  return lines.join('\n') || 'None. Plan steps that need no skill.';
}

/** Keeps the answers for `check`, and gives all that the composer has to know about the file. */
async function brief(): Promise<string> {
  const asked = JSON.parse((await text(process.stdin)) || '[]') as Clarification[];
  const answers = asked.filter(({ answer }) => answer.trim() !== '');
  writeFileSync(ANSWERS, JSON.stringify(answers));
  const clarifications = [
    "\n## The user's answers",
    "Work each answer into a mission, in the user's own words: a count where items are fetched, a focus where they " +
      'are fetched and analysed, a platform or a form where the result is written.',
    ...answers.map(({ question, answer }) => `Q: ${question}\nA: ${answer}`),
  ];
  return [
    readFileSync(builtinFile(`${request.format}.txt`), 'utf8').trimEnd(),
    request.name ? `- The name is exactly: ${request.name}` : '- Choose a short kebab-case name from the request.',
    ...(answers.length > 0 ? clarifications : []),
  ].join('\n');
}

async function check(): Promise<string> {
  const answers = JSON.parse(readFileSync(ANSWERS, 'utf8')) as Clarification[];
  const problems = await problemsOf(request, draftIn(await text(process.stdin)), answers);
  if (problems.length === 0) return 'The file is valid.';
  throw new Error(problems.join('\n').slice(0, LONGEST_FEEDBACK));
}

const COMMANDS: Record<string, () => string | Promise<string>> = {
  skills: listSkills,
  brief,
  check,
  save: async () => save(request, draftIn(await text(process.stdin))),
};

try {
  const command = own(COMMANDS, process.argv[2] ?? '');
  if (!command) throw new Error(`Give one of: ${Object.keys(COMMANDS).join(', ')}.`);
  process.stdout.write(`${await command()}\n`);
} catch (error) {
  process.stderr.write(`${messageOf(error)}\n`);
  process.exitCode = 1;
}
