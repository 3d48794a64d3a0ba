import { setImmediate as nextTurn } from 'node:timers/promises';
import { withinBytes } from '../store/storable.ts';

interface Waiting<Item, Result> extends PromiseWithResolvers<Result> {
  item: Item;
  size: number;
}

/** Items that arrive during one commit share the next. A lone item is not held back. */
export class GroupCommit<Item, Result> {
  readonly #maxBytes: number;
  readonly #commit: (items: Item[]) => Promise<Result>;
  readonly #waiting: Waiting<Item, Result>[] = [];
  #committing = false;

  constructor(maxBytes: number, commit: (items: Item[]) => Promise<Result>) {
    this.#maxBytes = maxBytes;
    this.#commit = commit;
  }

  add(item: Item, size: number): Promise<Result> {
    const waiting = { item, size, ...Promise.withResolvers<Result>() };
    this.#waiting.push(waiting);
    if (!this.#committing) void this.#commitAll();
    return waiting.promise;
  }

  async #commitAll(): Promise<void> {
    this.#committing = true;
    while (this.#waiting.length > 0) {
      await nextTurn();
      const group = this.#waiting.splice(0, withinBytes(this.#waiting, this.#maxBytes).length);
      try {
        const result = await this.#commit(group.map(({ item }) => item));
        for (const { resolve } of group) resolve(result);
      } catch (error) {
        for (const { reject } of group) reject(error);
      }
    }
    this.#committing = false;
  }
}
