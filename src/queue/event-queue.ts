import type { Envelope } from '../events/envelope.ts';
import type { Store } from '../store/store.ts';
import { withDeadline } from '../support/deadline.ts';
import type { AmqpPublisher } from './amqp-publisher.ts';
import { InboxWriter } from './inbox-writer.ts';

const LARGEST_MESSAGE_BYTES = 1024 * 1024;
const INBOX_DEADLINE_MS = 25_000;

/** Resolves once the envelope is on disk, in RabbitMQ or in the inbox. Rejects if in neither. */
export type Enqueue = (envelope: Envelope) => Promise<void>;

export function createEventQueue(store: () => Promise<Store>, publisher?: AmqpPublisher): Enqueue {
  const inbox = new InboxWriter(store);
  return async (envelope) => {
    const fitsBroker = envelope.body.length <= LARGEST_MESSAGE_BYTES;
    if (fitsBroker && (await publisher?.publish(envelope))) return;
    // An unconfirmed message may arrive as well; intake knows it by the envelope's id.
    await withDeadline(inbox.add(envelope), INBOX_DEADLINE_MS, 'writing to the inbox');
  };
}
