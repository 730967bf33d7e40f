// The local engine's worker, which its supervisor starts. It offers the pipes of the registered projects.
import { listProjects } from '../host/projects.ts';
import { serve } from './serve.ts';

process.on('disconnect', () => process.exit(0));

const worker = await serve({
  env: process.env,
  places: (state) => listProjects(state).map(({ folder, env }) => ({ project: folder, env })),
  patienceMs: 120_000,
  log: 'json',
});
process.on('SIGTERM', worker.shutdown);
const running = worker.run();
process.send?.('ready');
await running;
process.exit(0);
