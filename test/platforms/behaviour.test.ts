import { expect, test } from 'vitest';
import { sampleOf, startDocuments } from './harness.ts';

function permutations(items) {
  if (items.length < 2) return [items];
  return items.flatMap((item, index) =>
    permutations(items.toSpliced(index, 1)).map((rest) => [item, ...rest]),
  );
}

const anHourAhead = new Date(Date.now() + 3_600_000).toISOString();

test.each([
  ['2026-03-02T09:15:00', true, 'rejected'],
  [anHourAhead, true, 'rejected'],
  ['2026-03-02T09:15:00', false, 'validated'],
])('a Parcha job of %s with fraud %s ends %s in every order', async (time, isFraud, status) => {
  const bridge = await startDocuments({ parcha: {} }, { dossier: { requires: ['kyb-v1'] } });
  const orders = permutations(['pass', 'fraud', 'job']);
  for (const order of orders) {
    const id = order.join('-');
    const events = {
      pass: { job_id: id, payload: { is_valid_document: true, business_name: 'Larkspur' } },
      fraud: { job_id: id, payload: { analysis: { fraud_detected: isFraud } } },
      job: { ...sampleOf('parcha'), id, updated_at: time, input_payload: { id } },
    };
    await bridge.play('parcha', ...order.map((name) => events[name]));
    expect((await bridge.dossier(id)).status).toBe(isFraud ? 'open' : 'complete');
  }
  const reasons = isFraud ? 'fraud_detected: true' : '';
  expect(await bridge.rows()).toMatchObject(
    orders.map(() => ({ status, reasons, type: 'kyb-v1' })),
  );
});

test("DocuClipper's two completion events for a job are one document", async () => {
  const bridge = await startDocuments({ docuclipper: { event: { dossierId: { value: 'D' } } } });
  const done = (job, kind) => ({
    job_id: job,
    status: 'Succeeded',
    event: `${kind}.extraction.completed`,
  });
  await bridge.play('docuclipper', done('1', 'invoice'), done('1', 'document'));
  await bridge.play('docuclipper', done('2', 'document'), done('2', 'invoice'));
  const documents = ['1', '2'].map((id) => ({ id, type: 'invoice', status: 'validated' }));
  expect(await bridge.rows()).toMatchObject(documents);
  expect((await bridge.dossier('D')).documents).toMatchObject(documents);
});

test.each([
  ['veriff', { id: 'session-sample-1', action: 'submitted' }],
  ['cambrion', { executionId: 'exec-sample-1', eventType: 'STATUS_CHANGE', status: 'PROCESSING' }],
])("%s's late progress event does not undo its result", async (platform, progress) => {
  const bridge = await startDocuments({ [platform]: {} });
  await bridge.play(platform, sampleOf(platform), progress);
  expect(await bridge.events()).toMatchObject([{}, { type: 'document.pending' }]);
  expect(await bridge.rows()).toMatchObject([{ status: 'validated' }]);
});

test("Fileloom's test event is recorded and reaches no route", async () => {
  const route = {
    name: 'others',
    on: 'other',
    target: 'db',
    object: 'documents',
    key: { id: 'event.name' },
  };
  const bridge = await startDocuments({ fileloom: {} }, { routes: [route] });
  await bridge.play('fileloom', { id: 'e1', event: 'test' }, { id: 'e2', event: 'pdf.deleted' });
  expect(await bridge.events()).toMatchObject([{ name: 'test', status: 'processed' }, {}]);
  expect(await bridge.rows()).toMatchObject([{ id: 'pdf.deleted' }]);
});

test("LimAI's challenge is echoed only when it is signed", async () => {
  const bridge = await startDocuments({ limai: {} });
  const challenge = { eventType: 'VERIFICATION', challenge: 'c-4711' };
  const answer = await bridge.post('limai', challenge);
  expect([answer.status, await answer.json()]).toEqual([200, { challenge: 'c-4711' }]);
  const forged = await bridge.post('limai', challenge, { 'X-Webhook-Signature': 'sha256=00' });
  expect([forged.status, await forged.text()]).toEqual([
    401,
    expect.not.stringContaining('c-4711'),
  ]);
  await bridge.settled();
  expect(await bridge.writes()).toEqual([]);
});

test('credentials inside a payload never reach the store, and every digit does', async () => {
  const bridge = await startDocuments({ rossum: {}, 'stripe-identity': {} });
  const secrets = {
    rossum_authorization_token: 'LIVE-1',
    settings: { key: 'LIVE-2' },
    secrets: { key: 'LIVE-3' },
  };
  const rossum = JSON.stringify({ ...secrets, ...sampleOf('rossum') }).replace(
    '70412',
    '9007199254740993123',
  );
  await bridge.play('rossum', rossum);
  expect((await bridge.post('rossum', rossum.slice(0, -1))).status).toBe(400);
  const stripe = sampleOf('stripe-identity');
  stripe.data.object.client_secret = 'LIVE-4';
  await bridge.play('stripe-identity', stripe);

  const events = await bridge.events();
  expect(events.map(({ status }) => status)).toEqual(['processed', 'unreadable', 'processed']);
  expect(events.map(({ body }) => String(body)).join()).not.toContain('LIVE');
  expect(await bridge.rows()).toMatchObject([{ id: '9007199254740993123' }, { id: 'vs_sample_1' }]);
});
