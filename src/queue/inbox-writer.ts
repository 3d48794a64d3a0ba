import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Envelope } from '../events/envelope.ts';
import { addToInbox } from '../store/inbox.ts';
import { withinBytes } from '../store/storable.ts';
import type { Store } from '../store/store.ts';

const GROUP_BYTES = 4 * 1024 * 1024;

interface Waiting {
  envelope: Envelope;
  size: number;
  stored: PromiseWithResolvers<void>;
}

/** Writes to the inbox in groups: requests that arrive during one commit share the next. */
export class InboxWriter {
  readonly #store: () => Promise<Store>;
  readonly #waiting: Waiting[] = [];
  #writing = false;

  constructor(store: () => Promise<Store>) {
    this.#store = store;
  }

  add(envelope: Envelope): Promise<void> {
    const stored = Promise.withResolvers<void>();
    this.#waiting.push({ envelope, size: envelope.body.length, stored });
    if (!this.#writing) void this.#write();
    return stored.promise;
  }

  async #write(): Promise<void> {
    this.#writing = true;
    while (this.#waiting.length > 0) {
      await nextTurn();
      const group = this.#waiting.splice(0, withinBytes(this.#waiting, GROUP_BYTES).length);
      try {
        const envelopes = group.map(({ envelope }) => envelope);
        await addToInbox(await this.#store(), envelopes);
        for (const { stored } of group) stored.resolve();
      } catch (error) {
        for (const { stored } of group) stored.reject(error);
      }
    }
    this.#writing = false;
  }
}
