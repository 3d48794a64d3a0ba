import { type AmqpSettings, deadLetterQueue } from './amqp-connection.ts';

const CONNECT_TIMEOUT_MS = 2_000;

/** How many messages wait in RabbitMQ. Uses a connection of its own, so it cannot upset intake. */
export async function queueDepth({ url, queue }: AmqpSettings): Promise<number> {
  const { connect } = await import('amqplib');
  const connection = await connect(url, {
    timeout: CONNECT_TIMEOUT_MS,
    clientProperties: { connection_name: 'dossier-bridge status' },
  });
  connection.on('error', () => undefined);
  try {
    const channel = await connection.createChannel();
    channel.on('error', () => undefined);
    const waiting = await channel.checkQueue(queue);
    const setAside = await channel.checkQueue(deadLetterQueue(queue));
    return waiting.messageCount + setAside.messageCount;
  } finally {
    await connection.close().catch(() => undefined);
  }
}
