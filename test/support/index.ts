export { createSandbox, type Result, type Running, type Sandbox } from './sandbox.ts';
export { eventually, isAlive } from './wait.ts';
