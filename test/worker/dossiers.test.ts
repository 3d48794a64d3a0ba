import { expect, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { rejected, timeAt, validated } from '../support/checkfile.ts';
import { createOnboarding } from '../support/onboarding.ts';

async function setUp(options) {
  const target = await createOnboarding('sqlite', options);
  const bridge = await startBridge({ acme: target.mapping });
  /** Plays events and gives the dossier's status and missing types as one list. */
  async function after(...events) {
    await bridge.play(...events);
    const { status, missing } = await bridge.dossier('D');
    return [status, ...missing];
  }
  return { target, bridge, after };
}

const doc = (type, at, rest) => ({ dossier: 'D', type, at, ...rest });
const batchCompleted = (data) => ({ event: 'batch.completed', timestamp: timeAt(50), data });

test('a replacement heals a rejection, and a later rejection undoes it', async () => {
  const { target, after } = await setUp();
  expect(await after(validated('p', doc('passport', 1)))).toEqual(['open', 'payslip']);
  expect(await after(rejected('s1', doc('payslip', 2)))).toEqual(['open', 'payslip']);
  expect(await target.dossiers()).toEqual([]);
  expect(await after(validated('s2', doc('payslip', 3)))).toEqual(['complete']);
  expect(await target.dossiers()).toEqual([{ id: 'D', status: 'complete' }]);
  expect(await after(rejected('s3', doc('payslip', 4)))).toEqual(['open', 'payslip']);
  expect(await target.dossiers()).toEqual([{ id: 'D', status: 'open' }]);
  expect(await after(validated('s3', doc('payslip', 5)))).toEqual(['complete']);
});

test('count asks for that many different documents', async () => {
  const { after } = await setUp({ requires: [{ type: 'id', count: 2 }] });
  expect(await after(validated('a', doc('id', 1)), validated('a', doc('id', 2)))).toEqual([
    'open',
    'id',
  ]);
  expect(await after(validated('b', doc('id', 3)))).toEqual(['complete']);
});

test('any other type seen must be satisfied too, unless it is optional', async () => {
  const { after } = await setUp({ dossier: { requires: ['id'], optional: ['letter'] } });
  expect(await after(validated('a', doc('id', 1)), rejected('l', doc('letter', 2)))).toEqual([
    'complete',
  ]);
  expect(await after(rejected('c', doc('constructor', 3)))).toEqual(['open', 'constructor']);
});

test('a document without a type is not healed by another without one', async () => {
  const { after } = await setUp({ requires: ['id'] });
  const events = [
    validated('a', doc('id', 1)),
    rejected('b', doc(null, 2)),
    validated('c', doc(null, 3)),
  ];
  expect(await after(...events)).toEqual(['open', '(untyped)']);
  expect(await after(validated('b', doc(null, 4)))).toEqual(['complete']);
});

test('a document that changes type or dossier stops counting where it was', async () => {
  const { bridge, after } = await setUp({ requires: ['id'] });
  expect(await after(validated('a', doc('id', 1)), rejected('b', doc('id', 2)))).toEqual([
    'open',
    'id',
  ]);
  expect(await after(validated('b', doc('letter', 3)))).toEqual(['complete']);
  expect(await after(validated('a', doc('id', 4, { dossier: 'E' })))).toEqual(['open', 'id']);
  expect(await bridge.dossier('E')).toMatchObject({ status: 'complete', documents: [{ id: 'a' }] });
});

test('without requirements, a dossier waits for a finished batch and all its documents', async () => {
  const { after } = await setUp({ requires: [] });
  expect(await after(validated('a', doc('id', 1)))).toEqual(['open']);
  expect(await after(batchCompleted({ batch_id: 'no count', dossier_id: 'D' }))).toEqual(['open']);
  expect(await after(batchCompleted({ batch_id: 'B', dossier_id: 'D', file_count: 2 }))).toEqual([
    'open',
  ]);
  expect(await after(validated('b', doc('payslip', 2)))).toEqual(['complete']);
});

test('a batch that names no dossier finds it through its documents, even arriving first', async () => {
  const { bridge, after } = await setUp({ requires: [] });
  await bridge.play(batchCompleted({ batch_id: 'B', file_count: 2 }));
  expect(await after(validated('a', doc('id', 1, { batch_id: 'B' })))).toEqual(['open']);
  expect(await after(validated('x', doc('id', 2, { batch_id: 'other' })))).toEqual(['open']);
  expect(await after(validated('b', doc('id', 3, { batch_id: 'B' })))).toEqual(['complete']);
});

test("requirements set through the API replace the mapping's", async () => {
  const { bridge, target, after } = await setUp();
  await bridge.play(validated('p', doc('passport', 1)));
  const put = (requires) => bridge.api('PUT', '/customers/acme/dossiers/D', { requires });
  expect((await put(['passport'])).body).toMatchObject({
    id: 'D',
    status: 'complete',
    missing: [],
  });
  await expect.poll(target.dossiers).toEqual([{ id: 'D', status: 'complete' }]);
  await put([{ type: 'passport', count: 2 }]);
  expect(await after()).toEqual(['open', 'passport']);
  expect((await put('passport')).status).toBe(400);
});

test('a document with no dossier is still routed, and routed again once it has one', async () => {
  const { bridge, target } = await setUp({ requires: ['id'] });
  await bridge.play(validated('a', { type: 'id', at: 2, fields: { note: 'newer' } }));
  expect(await target.documents()).toMatchObject([{ file_id: 'a', dossier_id: null }]);
  await bridge.play(rejected('a', doc('id', 1)));
  expect(await target.documents()).toMatchObject([{ dossier_id: 'D', status: 'validated' }]);
  expect(await target.dossiers()).toEqual([{ id: 'D', status: 'complete' }]);
  expect((await bridge.events()).map((event) => event.dossier_id)).toEqual(['D', 'D']);
});

test("dossier routes see every document's fields", async () => {
  const { bridge, target } = await setUp();
  const [, dossiers] = target.mapping.routes;
  const fields = { status: '$join(dossier.documents.fields.note, "+")' };
  bridge.edit({ ...target.mapping, routes: [{ ...dossiers, fields }] });
  await bridge.play(validated('s', doc('payslip', 2, { fields: { note: 'two' } })));
  await bridge.play(validated('p', doc('passport', 1, { fields: { note: 'one' } })));
  expect(await target.dossiers()).toEqual([{ id: 'D', status: 'one+two' }]);
});

test('customers do not share documents or dossiers', async () => {
  const target = await createOnboarding();
  const bridge = await startBridge({ acme: target.mapping, other: target.mapping });
  await bridge.play(validated('p', doc('passport', 1)));
  bridge.webhookUrl = () => `${bridge.url}/webhooks/other/checkfile`;
  await bridge.play(validated('p', doc('passport', 1)), validated('s', doc('payslip', 2)));
  expect(await bridge.events()).toHaveLength(3);
  expect(await bridge.dossier('D')).toMatchObject({ status: 'open', missing: ['payslip'] });
});
