export { createSandbox, type Result, type Running, type Sandbox } from './sandbox.ts';
export { serveSmallModel } from './small-model.ts';
export { describeWith, temporalBinary, toolPath } from './tools.ts';
export { eventually, isAlive } from './wait.ts';
