import { Refusal } from './refusal.ts';

interface Claim {
  bytes: number;
  grant: () => void;
}

/** Caps the body bytes held in memory. Requests wait their turn, as some platforms never retry. */
export class ByteBudget {
  readonly #total: number;
  readonly #patienceMs: number;
  readonly #queue = new Set<Claim>();
  #used = 0;

  constructor(totalBytes: number, patienceMs: number) {
    this.#total = totalBytes;
    this.#patienceMs = patienceMs;
  }

  /** Resolves to a function that gives the bytes back. */
  reserve(wanted: number): Promise<() => void> {
    const bytes = Math.min(wanted, this.#total);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#queue.delete(claim);
        this.#serve();
        reject(new Refusal('too_busy', 'too many large requests at once'));
      }, this.#patienceMs);
      const claim: Claim = {
        bytes,
        grant: () => {
          clearTimeout(timer);
          resolve(() => {
            this.#used -= bytes;
            this.#serve();
          });
        },
      };
      this.#queue.add(claim);
      this.#serve();
    });
  }

  #serve(): void {
    for (const claim of this.#queue) {
      if (this.#used + claim.bytes > this.#total) return;
      this.#queue.delete(claim);
      this.#used += claim.bytes;
      claim.grant();
    }
  }
}
