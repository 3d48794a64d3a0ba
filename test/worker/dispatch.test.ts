import { expect, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { postSigned, validated } from '../support/checkfile.ts';
import { scriptedConnector } from '../support/scripted-connector.ts';

const route = (target) => ({
  name: target,
  on: 'document.validated',
  target,
  object: target,
  key: { id: 'document.id' },
  fields: { a: 'fields.a', b: 'fields.b' },
});

async function setUp(answer, targets = { it: {} }) {
  const script = scriptedConnector(answer);
  const mapping = {
    targets: Object.fromEntries(
      Object.entries(targets).map(([name, options]) => [name, { type: 'scripted', ...options }]),
    ),
    routes: Object.keys(targets).map(route),
  };
  const bridge = await startBridge({ acme: mapping }, {}, { connectors: [script.definition] });
  return { script, bridge, mapping };
}

const cause = { code: 'odd', message: 'something odd' };
const event = (id, at, fields) => validated(id, { at, fields });

test('a backlog goes out in full batches', async () => {
  const { script, bridge } = await setUp();
  const events = Array.from({ length: 250 }, (_, index) => event(`f${index}`, 1));
  await bridge.asBacklog(() =>
    Promise.all(events.map((one) => postSigned(bridge.webhookUrl(), one))),
  );
  await bridge.settled();
  expect(script.batches.map(({ length }) => length)).toEqual([100, 100, 50]);
});

test('a record never has two writes in flight, while other records go on', async () => {
  const slow = Promise.withResolvers();
  const { script, bridge } = await setUp(({ a }) => (a === 1 ? slow.promise : undefined));
  await bridge.send(event('f', 1, { a: 1 }));
  await expect.poll(() => script.batches).toHaveLength(1);
  await bridge.send(event('f', 2, { a: 2 }), event('f', 3, { b: 3 }), event('g', 1));
  await expect.poll(() => script.landed).toEqual([{ object: 'it', id: 'g' }]);
  slow.resolve();
  await bridge.settled();
  expect(script.landed.slice(1)).toMatchObject([{ a: 1 }, { a: 2, b: 3 }]);
});

test('a retry never overwrites what a newer event wrote meanwhile', async () => {
  const { script, bridge } = await setUp(() => ({ status: 'retry', cause, afterMs: 600_000 }));
  await bridge.send(event('f', 1, { a: 'old', b: 'old' }));
  await expect.poll(() => bridge.writes()).toMatchObject([{ attempts: 1 }]);
  script.answer = () => undefined;
  await bridge.play(event('f', 2, { a: 'new' }));
  expect(script.landed).toEqual([{ object: 'it', id: 'f', a: 'new', b: 'old' }]);
});

test('a retry waits as long as the target asks', async () => {
  const { bridge } = await setUp(() => ({ status: 'retry', cause, afterMs: 600_000 }));
  const sentAt = Date.now();
  await bridge.send(event('f', 1));
  await expect.poll(() => bridge.writes()).toMatchObject([{ attempts: 1, status: 'pending' }]);
  expect((await bridge.writes())[0].due_at).toBeGreaterThanOrEqual(sentAt + 600_000);
});

test('a write fails after its attempts, naming file and route', async () => {
  const { bridge } = await setUp(() => ({ status: 'retry', cause }), { it: { maxAttempts: 2 } });
  await bridge.play(event('f', 1));
  expect(await bridge.writes()).toMatchObject([
    { status: 'failed', error: 'acme.yaml, route "it": something odd (gave up after 2 attempts)' },
  ]);
});

test('when merged writes are refused, only the one at fault fails', async () => {
  const { script, bridge } = await setUp(({ b }) =>
    b === 'bad' ? { status: 'failed', cause } : undefined,
  );
  await bridge.asBacklog(() =>
    bridge.send(event('f', 1, { a: 'good' }), event('f', 2, { b: 'bad' })),
  );
  await bridge.settled();
  expect(script.landed).toEqual([{ object: 'it', id: 'f', a: 'good' }]);
  expect(await bridge.writes()).toMatchObject([{ status: 'done' }, { status: 'failed' }]);
});

test('a target that hangs delays no other', async () => {
  const hang = Promise.withResolvers();
  const answer = ({ object }) => (object === 'dead' ? hang.promise : undefined);
  const { script, bridge } = await setUp(answer, { dead: {}, alive: {} });
  for (let index = 1; index <= 8; index++) {
    await bridge.send(event(`f${index}`, 1));
    await expect.poll(() => script.landed).toHaveLength(index);
  }
  expect(script.landed.every(({ object }) => object === 'alive')).toBe(true);
  hang.resolve();
});

test('new settings end a long pause at once', async () => {
  const locked = { status: 'unavailable', cause, afterMs: 3_600_000 };
  const { script, bridge, mapping } = await setUp(() => locked, { it: { password: 'wrong' } });
  await bridge.send(event('f', 1));
  await expect
    .poll(() => bridge.target('acme/it'))
    .toMatchObject({ pause_reason: 'something odd' });
  script.answer = () => undefined;
  bridge.edit({ ...mapping, targets: { it: { type: 'scripted', password: 'right' } } });
  await bridge.settled();
  expect(script.batches).toHaveLength(2);
});

test('a target whose variable is not set pauses and says so', async () => {
  const { bridge } = await setUp(undefined, { it: { password: '${NOT_SET}' } });
  await bridge.send(event('f', 1));
  await expect
    .poll(() => bridge.target('acme/it'))
    .toMatchObject({
      pause_reason: 'NOT_SET is not set in the environment',
    });
});

test('secrets and extracted values stay out of logs and metrics, and secrets out of the store', async () => {
  const answer = ({ a }) => {
    throw new Error(`login with hunter2-secret at https://u:pw-in-url@host failed for ${a}`);
  };
  const { bridge } = await setUp(answer, { it: { password: 'hunter2-secret', maxAttempts: 1 } });
  await bridge.play(validated('f', { dossier: 'D', fields: { a: 'Orla Venn' } }));
  expect((await bridge.writes())[0].error).toContain('login with *** at https://u:***@host');
  expect(JSON.stringify(bridge.logs) + (await bridge.metrics())).not.toMatch(
    /hunter2|pw-in|Orla|whsec/,
  );
  expect(bridge.logs).toContainEqual(
    expect.objectContaining({
      ...{ customer: 'acme', source: 'checkfile', eventType: 'document.validated' },
      ...{ documentId: 'f', dossierId: 'D', status: 'processed', durationMs: expect.any(Number) },
    }),
  );
});

test('a worker that lost its lease in mid-call repairs what its late write overwrote', async () => {
  const frozen = Promise.withResolvers();
  const { script, bridge } = await setUp(() => frozen.promise);
  await bridge.send(event('f', 1, { a: 'old' }));
  await expect.poll(() => script.batches).toHaveLength(1);

  // The first worker has not noticed, but its lease has run out.
  await bridge.store.db
    .updateTable('bridge_targets')
    .set({ lease_until: 0, lease_token: null })
    .execute();
  script.answer = () => undefined;
  const second = await startBridge({}, bridge.variables, { connectors: [script.definition] });
  await second.play(event('f', 2, { a: 'new' }));
  expect(script.landed.at(-1)).toMatchObject({ a: 'new' });

  const before = script.landed.length;
  frozen.resolve();
  await expect.poll(() => script.landed.slice(before).map(({ a }) => a)).toEqual(['old', 'new']);
});
