/** A fault the user can mend. The command line prints its message without a stack trace. */
export class UserError extends Error {}

/**
 * Why an event or a write failed. `message` may quote extracted values, so it goes to the store
 * only; logs get `code` and `field`.
 */
export interface Cause {
  code: string;
  message: string;
  field?: string;
}

export function messageOf(error: unknown): string {
  // Node reports a refused dual-stack connection as an AggregateError with no message.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  if (typeof error === 'object' && error !== null && 'message' in error) {
    return String(error.message);
  }
  return String(error);
}

export function codeOf(error: unknown): string | undefined {
  if (typeof error !== 'object' || error === null || !('code' in error)) return undefined;
  return typeof error.code === 'string' ? error.code : undefined;
}
