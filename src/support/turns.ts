import { setImmediate as nextTurn } from 'node:timers/promises';

const LONGEST_TURN_MS = 1;

/**
 * Lets a long computation give way to the event loop, where requests, lease renewals and the
 * database's answers wait. The sooner those are seen, the less the database idles.
 */
export class Turns {
  #startedAt = performance.now();

  get isOver(): boolean {
    return performance.now() - this.#startedAt >= LONGEST_TURN_MS;
  }

  async next(): Promise<void> {
    await nextTurn();
    this.#startedAt = performance.now();
  }
}
