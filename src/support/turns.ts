import { setImmediate as nextTurn } from 'node:timers/promises';

/**
 * Lets a long computation give way to the event loop, where requests, lease renewals and the
 * database's answers wait. The sooner those are seen, the less the database idles.
 */
export class Turns {
  readonly #lengthMs: number;
  #startedAt = performance.now();

  constructor(lengthMs = 1) {
    this.#lengthMs = lengthMs;
  }

  get isOver(): boolean {
    return performance.now() - this.#startedAt >= this.#lengthMs;
  }

  async next(): Promise<void> {
    await nextTurn();
    this.#startedAt = performance.now();
  }
}
