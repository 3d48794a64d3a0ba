// The steps of the benchmark's job as people usually write them, shared by both peers.
import { createHmac, timingSafeEqual } from 'node:crypto';
import amqp from 'amqplib';
import pg from 'pg';

const { AMQP_URL, AMQP_QUEUE, TARGET_URL, SECRET } = process.env;

export const pool = new pg.Pool({ connectionString: TARGET_URL, max: 10 });

export function isSigned(body, header = '') {
  const expected = Buffer.from(`sha256=${createHmac('sha256', SECRET).update(body).digest('hex')}`);
  const sent = Buffer.from(header);
  return sent.length === expected.length && timingSafeEqual(sent, expected);
}

async function openChannel() {
  const connection = await amqp.connect(AMQP_URL, { noDelay: true });
  const channel = await connection.createConfirmChannel();
  await channel.assertQueue(AMQP_QUEUE, { durable: true, arguments: { 'x-queue-type': 'quorum' } });
  return channel;
}

export async function openPublisher() {
  const channel = await openChannel();
  return (body) =>
    new Promise((resolve, reject) => {
      channel.sendToQueue(AMQP_QUEUE, body, { persistent: true }, (error) =>
        error ? reject(error) : resolve(),
      );
    });
}

export async function consume(handle) {
  const channel = await openChannel();
  await channel.prefetch(50);
  await channel.consume(AMQP_QUEUE, (message) =>
    handle(message.content, () => channel.ack(message)),
  );
}

/** Dedupe, upsert and count. The count follows the commit, so the last document always sees all. */
export async function applyEvent({ event, timestamp, data }) {
  const client = await pool.connect();
  try {
    await client.query('begin');
    const fresh = await client.query('insert into seen values ($1) on conflict do nothing', [
      `${data.file_id}/${event}/${timestamp}`,
    ]);
    if (fresh.rowCount > 0) {
      const { company_name, document_date } = data.extracted_fields;
      await client.query(
        `insert into documents (file_id, dossier_id, type, status, confidence, company, issued)
         values ($1, $2, $3, $4, $5, $6, $7)
         on conflict (file_id) do update set dossier_id = $2, type = $3, status = $4,
           confidence = $5, company = $6, issued = $7`,
        [
          data.file_id,
          data.dossier_id,
          data.document_type,
          data.status,
          data.confidence_score,
          company_name,
          document_date,
        ],
      );
    }
    await client.query('commit');
    const { rows } = await client.query(
      `select count(distinct type) from documents where dossier_id = $1 and status = 'validated'`,
      [data.dossier_id],
    );
    if (Number(rows[0].count) >= 3) {
      await client.query(
        `insert into dossiers (id, status) values ($1, 'complete')
         on conflict (id) do update set status = 'complete'`,
        [data.dossier_id],
      );
    }
  } finally {
    client.release();
  }
}
