import { type ConnectorContext, TargetUnavailableError } from '../connector.ts';

const READING_LIFETIME_MS = 1_000;
const LONGEST_WAIT_MS = 15 * 60_000;

/** Follows the org's daily API usage, which counts the calls of all its integrations. */
export class Allowance {
  readonly #pauseAtPercent: number;
  readonly #context: ConnectorContext;
  #excess: { used: number; limit: number; since: number; readAt: number } | undefined;
  #measuring: Promise<void> | undefined;

  constructor(pauseAtPercent: number, context: ConnectorContext) {
    this.#pauseAtPercent = pauseAtPercent;
    this.#context = context;
  }

  /** Takes the `Sforce-Limit-Info` header of an answer. */
  read(header: string): void {
    const match = /(?:^|[;,]\s*)api-usage=(\d+)\/([1-9]\d*)/.exec(header);
    if (!match) return;
    const [used, limit] = [Number(match[1]), Number(match[2])];
    const context = this.#context;
    context.setGauge('salesforce_api_used', 'API calls the org has made in 24 hours.', used);
    context.setGauge('salesforce_api_limit', 'API calls the org may make in 24 hours.', limit);
    const readAt = Date.now();
    this.#excess =
      used * 100 >= limit * this.#pauseAtPercent
        ? { used, limit, readAt, since: this.#excess?.since ?? readAt }
        : undefined;
  }

  /** Throws while too much is used. Only a call tells the usage, so `measure` must make one. */
  async assertRoom(measure: () => Promise<unknown>): Promise<void> {
    if (this.#excess && Date.now() - this.#excess.readAt >= READING_LIFETIME_MS) {
      this.#measuring ??= this.#remeasure(measure).finally(() => (this.#measuring = undefined));
      await this.#measuring;
    }
    if (!this.#excess) return;
    const { used, limit, since } = this.#excess;
    const message = `the org has used ${used} of its ${limit} daily API calls; pauseAtUsagePercent is ${this.#pauseAtPercent}`;
    // Each look costs a call, so the waits double.
    const afterMs = Math.min(Date.now() - since, LONGEST_WAIT_MS);
    throw new TargetUnavailableError({ code: 'api_allowance', message }, afterMs);
  }

  async #remeasure(measure: () => Promise<unknown>): Promise<void> {
    const stale = this.#excess;
    await measure().catch((error: unknown) => {
      // Any other failure is of the measuring call alone, and must not be laid on a write.
      if (error instanceof TargetUnavailableError) throw error;
    });
    // With no new reading, the next real call has to bring one.
    if (this.#excess === stale) this.#excess = undefined;
  }
}
