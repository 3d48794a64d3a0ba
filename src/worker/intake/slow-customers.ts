import { TIME_LIMIT_MS } from '../../mapping/expression/expression.ts';

const REST_FACTOR = 4;
const LONGEST_REST_MS = 10_000;

/**
 * Expressions run on the thread that all customers share. A customer whose event took as long as
 * the expression limit rests for a multiple of that time; its events are stored and wait.
 */
export class SlowCustomers {
  readonly #restsUntil = new Map<string, number>();

  isResting(customer: string): boolean {
    return performance.now() < (this.#restsUntil.get(customer) ?? 0);
  }

  async time<T>(customer: string, work: () => Promise<T>): Promise<T> {
    const started = performance.now();
    try {
      return await work();
    } finally {
      const tookMs = performance.now() - started;
      if (tookMs >= TIME_LIMIT_MS) {
        const restMs = Math.min(LONGEST_REST_MS, tookMs * REST_FACTOR);
        this.#restsUntil.set(customer, performance.now() + restMs);
      }
    }
  }
}
