/** A value that is fetched once for all who need it, and again when one of them finds it stale. */
export class SharedValue<T> {
  readonly #fetch: (signal: AbortSignal) => Promise<T>;
  #pending: Promise<T> | undefined;
  #current: T | undefined;

  constructor(fetch: (signal: AbortSignal) => Promise<T>) {
    this.#fetch = fetch;
  }

  get current(): T | undefined {
    return this.#current;
  }

  async get(signal: AbortSignal): Promise<T> {
    if (this.#current !== undefined) return this.#current;
    this.#pending ??= this.#fetch(signal)
      .then((value) => (this.#current = value))
      .finally(() => (this.#pending = undefined));
    return this.#pending;
  }

  /** Does nothing if another caller has already replaced `stale`. */
  discard(stale: T): void {
    if (this.#current === stale) this.#current = undefined;
  }
}
