const { randomUUID } = require('node:crypto');
const { Client, Connection } = require('@temporalio/client');

const [address, args] = process.argv.slice(2);

Connection.connect({ address }).then(async (connection) => {
  const options = { taskQueue: 'baseline', workflowId: randomUUID(), args: JSON.parse(args) };
  await new Client({ connection }).workflow.execute('lanes', options);
  await connection.close();
});
