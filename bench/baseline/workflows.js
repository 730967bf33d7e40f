// What someone would write by hand for each case: one activity for each command, and nothing else.
import { proxyActivities } from '@temporalio/workflow';

const { shell } = proxyActivities({ startToCloseTimeout: '10m' });

/** Runs the lanes side by side and each lane's commands in turn, then `last` if there is one. */
export async function lanes(commandsByLane, last) {
  await Promise.all(
    commandsByLane.map(async (commands) => {
      for (const command of commands) await shell(command);
    }),
  );
  if (last) await shell(last);
}
