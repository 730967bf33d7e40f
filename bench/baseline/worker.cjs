const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { NativeConnection, Worker } = require('@temporalio/worker');

const [address, codePath] = process.argv.slice(2);
const shell = async (command) => (await promisify(execFile)('bash', ['-c', command])).stdout;

NativeConnection.connect({ address })
  .then((connection) =>
    Worker.create({ connection, taskQueue: 'baseline', workflowBundle: { codePath }, activities: { shell } }),
  )
  .then((worker) => worker.run());
