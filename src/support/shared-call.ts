import { setImmediate as nextTurn } from 'node:timers/promises';
import { withinSize } from './within-size.ts';

interface Waiting<Item, Result> extends PromiseWithResolvers<Result> {
  item: Item;
  size: number;
}

/** Items that arrive during one call share the next, and its result. A lone item is not held back. */
export class SharedCall<Item, Result> {
  readonly #maxSize: number;
  readonly #call: (items: Item[]) => Promise<Result>;
  readonly #waiting: Waiting<Item, Result>[] = [];
  #calling = false;

  constructor(maxSize: number, call: (items: Item[]) => Promise<Result>) {
    this.#maxSize = maxSize;
    this.#call = call;
  }

  add(item: Item, size = 1): Promise<Result> {
    const waiting = { item, size, ...Promise.withResolvers<Result>() };
    this.#waiting.push(waiting);
    if (!this.#calling) void this.#callForAll();
    return waiting.promise;
  }

  async #callForAll(): Promise<void> {
    this.#calling = true;
    while (this.#waiting.length > 0) {
      await nextTurn();
      const group = this.#waiting.splice(0, withinSize(this.#waiting, this.#maxSize).length);
      try {
        const result = await this.#call(group.map(({ item }) => item));
        for (const { resolve } of group) resolve(result);
      } catch (error) {
        for (const { reject } of group) reject(error);
      }
    }
    this.#calling = false;
  }
}
