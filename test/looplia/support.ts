import { stringify } from 'yaml';

export const CONTENT = '${{ sandbox }}/inputs/content.md';

export const step = (id: string, more = {}) => ({
  id,
  skill: 'reader',
  mission: `Do ${id}.`,
  input: CONTENT,
  output: `\${{ sandbox }}/outputs/${id}.json`,
  ...more,
});

export const workflow = (steps: object[], more = {}) => `---\n${stringify({ name: 'flow', ...more, steps })}---\n`;

export const skill = (body: string, frontMatter = '') => `---\ndescription: ${body}\n${frontMatter}\n---\n${body}\n`;

/** A project on a shared engine, with a Looplia home of its own that has the skill `reader`. */
export async function withHome(engine, files = {}) {
  const box = await engine.newProject();
  const env = { LOOPLIA_HOME: `${box.project}/home` };
  box.write({ 'home/plugins/kit/skills/reader/SKILL.md': skill('Reads notes.'), 'notes.md': 'Notes.', ...files });
  const command = (args: string[], replies?: object) => {
    if (replies) box.write({ 'replies.json': JSON.stringify(replies) });
    return box.penstock([...args, ...(replies ? ['--replies', 'replies.json'] : [])], { env });
  };
  const record = (id: string) => JSON.parse(box.read(`home/sandbox/${id}/validation.json`));
  return Object.assign(box, { homeEnv: env, command, record });
}
