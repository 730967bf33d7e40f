import { ApplicationFailure } from '@temporalio/workflow';

/** A failure that is about the user's pipe, so Penstock's own stack would only be in the way. */
export function plainFailure(type: string, message: string): ApplicationFailure {
  const failure = ApplicationFailure.nonRetryable(message, type);
  failure.stack = '';
  return failure;
}
