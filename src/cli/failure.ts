import { ErrnoError, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';

/** Wrong usage or a bad file: exit status 2. */
export class UsageError extends Error {}

/** What to print for a failed command, and its exit status. */
export function describeFailure(error: unknown): { message: string; status: number } {
  if (error instanceof ErrnoError && error.reason === 'INVALID_FILE') {
    return { message: error.explanation.split('\n').map(printable).join('\n'), status: 2 };
  }
  const isBug = error instanceof TypeError || error instanceof ReferenceError;
  const message = isBug ? (error.stack ?? error.message) : printable(messageOf(error));
  return { message: `v4l2d: ${message}`, status: error instanceof UsageError ? 2 : 1 };
}

/** Runs `read`, whose refusals are the fault of the user's file. */
export async function readingFile<T>(read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof ErrnoError) || error.reason === 'INVALID_FILE' || error.reason === 'INTERNAL') throw error;
    throw new UsageError(error.message.replace(`${error.errno}: `, ''));
  }
}
