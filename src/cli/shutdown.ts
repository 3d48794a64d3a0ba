import type { Logger } from 'pino';
import { withDeadline } from '../support/deadline.ts';
import { messageOf } from '../support/errors.ts';
import type { Stoppable } from '../support/loop.ts';

// Inside the 30 seconds that Kubernetes allows by default.
const GRACE_MS = 25_000;

/** Resolves at the first SIGTERM or SIGINT. Call it before starting, so that none is missed. */
export function stopRequested(): Promise<string> {
  // The listeners stay: npm and the launcher pass on a Ctrl-C that the terminal has sent already.
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

/** Finishes the work in flight and exits. What is cut short is in the store and is done again. */
export async function stopAndExit(service: Stoppable, log: Logger): Promise<never> {
  try {
    await withDeadline(service.stop(), GRACE_MS, 'finishing the work in flight');
    log.info('stopped');
    process.exit();
  } catch (error) {
    log.error(`${messageOf(error)}; it will be done again after a restart`);
    process.exit(1);
  }
}
