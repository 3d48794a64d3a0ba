import type { Channel, Message } from 'amqplib';
import type { Logger } from 'pino';
import { withDeadline } from '../support/deadline.ts';
import { startLoop, type Stoppable } from '../support/loop.ts';
import {
  type AmqpSettings,
  deadLetterQueue,
  declareQueues,
  keepConnected,
  reconnect,
} from './amqp-connection.ts';
import { decodeMessage, type QueuedEvent } from './message-format.ts';

const IDLE_MS = 60_000;
const FLUSH_MS = 2_000;

export interface AmqpConsumer extends Stoppable {
  isConnected(): boolean;
}

/**
 * Hands events to `handle` in batches and acknowledges them when it succeeds. While it fails they
 * are kept and tried again; handing them back would count toward the delivery limit.
 */
export async function startAmqpConsumer(
  settings: AmqpSettings,
  log: Logger,
  batchSize: number,
  handle: (events: QueuedEvent[]) => Promise<void>,
): Promise<AmqpConsumer> {
  let link: { channel: Channel; waiting: Message[] } | undefined;

  const loop = startLoop({ task: 'taking in queued events', idleMs: IDLE_MS, log }, async () => {
    const current = link;
    const events: QueuedEvent[] = [];
    let taken = 0;
    for (const message of current?.waiting ?? []) {
      taken++;
      if (events.push(...decodeMessage(message)) >= batchSize) break;
    }
    const last = current?.waiting[taken - 1];
    if (!current || !last) return false;
    await handle(events);
    current.waiting.splice(0, taken);
    // Delivery tags die with their channel; the broker delivers those messages again.
    if (current === link) current.channel.ack(last, true);
    return true;
  });

  const close = await keepConnected(settings, 'worker', log, async (model) => {
    const channel = await model.createChannel();
    const fresh = { channel, waiting: [] as Message[] };
    channel.on('error', () => undefined);
    channel.on('close', () => {
      if (link === fresh) link = undefined;
      setImmediate(reconnect, model);
    });
    await declareQueues(channel, settings.queue);
    // Enough for a full batch even when each message holds a single event.
    await channel.prefetch(batchSize);
    link = fresh;
    for (const queue of [settings.queue, deadLetterQueue(settings.queue)]) {
      await channel.consume(queue, (message) => {
        // No message means that the broker cancelled the consumer, as when its queue is deleted.
        if (!message) return reconnect(model);
        fresh.waiting.push(message);
        loop.wake();
      });
    }
  });

  return {
    isConnected: () => link !== undefined,
    async stop() {
      await loop.stop();
      // A round trip on the channel makes sure that the last acknowledgement has arrived.
      const roundTrip = link?.channel.checkQueue(settings.queue) ?? Promise.resolve();
      await withDeadline<unknown>(roundTrip, FLUSH_MS, 'flushing').catch(() => undefined);
      await close();
    },
  };
}
