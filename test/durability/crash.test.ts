import { describe, expect, onTestFinished, test } from 'vitest';
import { serviceVariables } from '../support/bridge.ts';
import { postSigned, validated } from '../support/checkfile.ts';
import { startProcess } from '../support/cli.ts';
import { queueVariables, storeVariables } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';
import { createOnboarding } from '../support/onboarding.ts';
import { startRabbitMq } from '../support/servers.ts';

/** Posts on several connections until `count` have a 200, then calls `strike` in mid-stream. */
async function postUntil(url, prefix, count, strike) {
  const acknowledged = [];
  let sent = 0;
  let struck;
  async function stream() {
    while (!struck) {
      const index = sent++;
      const id = `${prefix}-${index}`;
      const details = {
        dossier: `${prefix}-D${index >> 1}`,
        type: ['passport', 'payslip'][index % 2],
      };
      const response = await postSigned(url, validated(id, details)).catch(() => undefined);
      if (response?.status === 200) acknowledged.push(id);
      if (acknowledged.length >= count || sent > 10 * count) struck ??= strike();
    }
  }
  await Promise.all(Array.from({ length: 8 }, stream));
  await struck;
  expect(acknowledged.length).toBeGreaterThanOrEqual(count);
  return acknowledged;
}

async function expectAllToLand(target, acknowledged) {
  const lost = async () => {
    const landed = new Set((await target.documents()).map(({ file_id }) => file_id));
    return acknowledged.filter((id) => !landed.has(id));
  };
  await expect.poll(lost).toEqual([]);
  const uncompleted = `select dossier_id from documents where dossier_id not in (select id from dossiers)
    group by dossier_id having count(*) = 2`;
  await expect.poll(() => target.query(uncompleted)).toEqual([]);
}

test('embedded: kill -9 after a 200 loses nothing', async () => {
  const target = await createOnboarding();
  const variables = serviceVariables({ acme: target.mapping });
  const acknowledged = [];
  for (const round of ['a', 'b', 'c']) {
    const service = await startProcess('start', variables);
    acknowledged.push(...(await postUntil(service.webhookUrl, round, 100, service.kill)));
  }
  await startProcess('start', variables);
  await expectAllToLand(target, acknowledged);
});

describe.skipIf(lacks('rabbitmq', 'postgres'))(
  'receiver and worker on RabbitMQ and PostgreSQL',
  () => {
    async function setUp(queue = queueVariables()) {
      const target = await createOnboarding('postgres');
      const mapping = { ...target.mapping, targets: { db: { type: 'sql', url: '${DB_URL}' } } };
      const variables = serviceVariables(
        { acme: mapping },
        { ...queue, ...(await storeVariables('postgres')) },
      );
      return {
        target,
        // Only workers get the target's credentials.
        startReceiver: () => startProcess('receiver', variables),
        startWorker: () => startProcess('worker', { ...variables, DB_URL: target.url }),
      };
    }

    test('kill -9 of both after a 200 loses nothing', async () => {
      const { target, startReceiver, startWorker } = await setUp();
      const [receiver, worker] = await Promise.all([startReceiver(), startWorker()]);
      const killBoth = () => Promise.all([receiver.kill(), worker.kill()]);
      const acknowledged = await postUntil(receiver.webhookUrl, 'a', 300, killBoth);
      await Promise.all([startWorker(), startWorker()]);
      await expectAllToLand(target, acknowledged);
    });

    test.skipIf(lacks('servers'))(
      'kill -9 of the broker loses nothing, and events still get 200',
      async () => {
        const broker = await startRabbitMq();
        onTestFinished(broker.remove);
        const { target, startReceiver, startWorker } = await setUp({ AMQP_URL: broker.url });
        const receiver = await startReceiver();
        const queued = await postUntil(receiver.webhookUrl, 'a', 100, broker.kill);
        const whileDown = await postUntil(receiver.webhookUrl, 'b', 50, async () => undefined);
        await startWorker();
        await expectAllToLand(target, whileDown);
        await broker.start();
        await expectAllToLand(target, queued);
      },
      300_000,
    );

    test('SIGTERM lets a write in flight finish, then exits with 0', async () => {
      const { target, startReceiver, startWorker } = await setUp();
      const [receiver, worker] = await Promise.all([startReceiver(), startWorker()]);
      await target.query('begin');
      await target.query('lock table documents in share mode');
      await postSigned(receiver.webhookUrl, validated('f'));
      const blocked = `select 1 from pg_locks where relation = 'documents'::regclass and not granted`;
      await expect.poll(() => target.query(blocked)).toHaveLength(1);

      const exits = Promise.all([receiver.kill('SIGTERM'), worker.kill('SIGTERM')]);
      await expect.poll(() => worker.stdout).toContain('"stopping"');
      await target.query('commit');
      expect(await exits).toEqual([0, 0]);
      expect(await target.documents()).toMatchObject([{ file_id: 'f' }]);
      expect(
        worker
          .logs()
          .map(({ msg }) => msg)
          .slice(-3),
      ).toEqual(['stopping', 'writes landed', 'stopped']);
    });
  },
);
