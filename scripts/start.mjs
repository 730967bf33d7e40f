// `npm start`: reports on this repository. It calls a model only when given `--model`; other options go to `run`.
import './set-up.mjs';
import { inRoot } from './project.mjs';

const options = process.argv.slice(2);
const hasModel = options.some((option) => option === '--model' || option.startsWith('--model='));
const summarize = hasModel ? ['--input', 'summarize=true'] : [];
const cli = inRoot('dist/cli/main.js');

// The CLI runs in this process, so that Ctrl-C and the exit status are its own.
process.chdir(inRoot(''));
process.argv = [process.execPath, cli, 'run', 'definitions/repo-report.yaml', ...summarize, ...options];
await import('../dist/cli/main.js');
