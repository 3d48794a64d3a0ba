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
import { decodeMessage, type QueuedMessage } from './message-format.ts';

const IDLE_MS = 60_000;
const FLUSH_MS = 2_000;

export interface AmqpConsumer extends Stoppable {
  isConnected(): boolean;
}

/**
 * Hands messages to `handle` in batches and acknowledges them when it succeeds. While it fails they
 * are kept and tried again; handing them back would count toward the delivery limit.
 */
export async function startAmqpConsumer(
  settings: AmqpSettings,
  log: Logger,
  batchSize: number,
  handle: (messages: QueuedMessage[]) => Promise<void>,
): Promise<AmqpConsumer> {
  let link: { channel: Channel; waiting: Message[] } | undefined;

  const loop = startLoop({ task: 'taking in queued events', idleMs: IDLE_MS, log }, async () => {
    const current = link;
    const batch = current?.waiting.slice(0, batchSize) ?? [];
    const last = batch.at(-1);
    if (!current || !last) return false;
    await handle(batch.map(decodeMessage));
    current.waiting.splice(0, batch.length);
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
    // Twice a batch, so that the next one arrives while this one is committed.
    await channel.prefetch(2 * batchSize);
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
