import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { fileEvent, postSigned, rejected, validated } from '../support/checkfile.ts';
import { createDatabase, storeVariables } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';
import { createOnboarding } from '../support/onboarding.ts';

const ON_DOCUMENTS = ['document.validated', 'document.rejected'];
const route = (name, on, object, key, fields) => ({ name, on, target: 'db', object, key, fields });

// Three routes and every document of a dossier write one row of `cases`.
const ROUTES = [
  route(
    'documents',
    ON_DOCUMENTS,
    'docs',
    { id: 'document.id' },
    {
      status: 'document.status',
      a: 'fields.a',
      b: 'fields.b',
    },
  ),
  route('accepted', 'document.validated', 'cases', { id: 'dossier.id' }, { a: 'fields.a' }),
  route(
    'any',
    ON_DOCUMENTS,
    'cases',
    { id: 'dossier.id' },
    {
      b: 'fields.b',
      missing: '$join(dossier.missing, ",")',
    },
  ),
  route('state', 'dossier.updated', 'cases', { id: 'dossier.id' }, { status: 'dossier.status' }),
];

const TYPES = ['passport', 'passport', 'payslip', 'payslip', 'letter'];
const value = fc.constantFrom('x', 'y', 'z', null, undefined);
const happening = fc.record({
  document: fc.nat(TYPES.length - 1),
  status: fc.constantFrom('validated', 'validated', 'validated', 'rejected'),
  fields: fc.record({ a: value, b: value }),
});
// Each happening is sent at least once and maybe more often, in any order, in batches of any size.
const scenario = fc.array(happening, { minLength: 1, maxLength: 12, size: 'max' }).chain((list) => {
  const all = [...list.keys()];
  const deliveries = fc
    .array(fc.constantFrom(...all), { maxLength: 6 })
    .chain((again) =>
      fc.shuffledSubarray([...all, ...again], { minLength: all.length + again.length }),
    );
  return fc.record({ list: fc.constant(list), deliveries, burst: fc.integer({ min: 1, max: 18 }) });
});

/** The result of applying the happenings once each, oldest first. */
function expectedResult(id, list) {
  const docs = new Map();
  const newestOfType = new Map();
  const row = { id, a: null, b: null };
  for (const { document, status, fields } of list) {
    const given = Object.fromEntries(Object.entries(fields).filter(([, one]) => one !== undefined));
    const docId = `${id}-${document}`;
    docs.set(docId, { id: docId, a: null, b: null, ...docs.get(docId), status, ...given });
    newestOfType.set(TYPES[document], status);
    if ('b' in given) row.b = given.b;
    if ('a' in given && status === 'validated') row.a = given.a;
  }
  const missing = [...new Set(['passport', 'payslip', ...newestOfType.keys()])].filter(
    (type) => newestOfType.get(type) !== 'validated',
  );
  const status = missing.length === 0 ? 'complete' : 'open';
  return {
    docs: [...docs.values()].sort((x, y) => (x.id < y.id ? -1 : 1)),
    cases: [{ ...row, status, missing: missing.join() }],
    dossier: { status, missing },
  };
}

for (const engine of ['sqlite', 'postgres']) {
  describe.skipIf(lacks(engine))(`on a ${engine} store`, () => {
    async function setUp() {
      const database = await createDatabase(
        engine,
        'create table docs (id text primary key, status text, a text, b text)',
        'create table cases (id text primary key, status text, missing text, a text, b text)',
      );
      const mapping = {
        targets: { db: { type: 'sql', url: database.url } },
        dossier: { requires: ['passport', 'payslip'] },
        routes: ROUTES,
      };
      return {
        database,
        bridge: await startBridge({ acme: mapping }, await storeVariables(engine)),
      };
    }

    test('any shuffle and duplication ends in the same rows and dossier status', async () => {
      const { database, bridge } = await setUp();
      const statuses = new Set();
      let runs = 0;
      const property = fc.asyncProperty(scenario, async ({ list, deliveries, burst }) => {
        const id = `D${++runs}`;
        const events = list.map(({ document, status, fields }, at) =>
          fileEvent(status, `${id}-${document}`, {
            dossier: id,
            type: TYPES[document],
            at,
            fields,
          }),
        );
        for (let start = 0; start < deliveries.length; start += burst) {
          const some = deliveries.slice(start, start + burst);
          await Promise.all(some.map((index) => postSigned(bridge.webhookUrl(), events[index])));
          await bridge.settled();
        }
        const { status, missing } = await bridge.dossier(id);
        statuses.add(status);
        expect({
          docs: await database.query(`select * from docs where id like '${id}-%' order by id`),
          cases: await database.query(`select * from cases where id = '${id}'`),
          dossier: { status, missing },
        }).toEqual(expectedResult(id, list));
      });
      await fc.assert(property, { seed: 20260301, numRuns: 60 });
      expect(statuses).toEqual(new Set(['open', 'complete']));
    });

    test('events of equal time end the same in either order, and a rejection wins', async () => {
      const { database, bridge } = await setUp();
      const details = (a) => ({ dossier: 'D', type: 'passport', at: 5, fields: { a } });
      const pair = [validated('f', details('x')), validated('f', details('y'))];
      await bridge.play(pair[0]);
      await bridge.play(pair[1]);
      const other = await setUp();
      await other.bridge.play(pair[1]);
      await other.bridge.play(pair[0]);
      expect(await other.database.query('select * from docs')).toEqual(
        await database.query('select * from docs'),
      );

      await bridge.play(rejected('f', details('z')));
      await bridge.play(validated('f', details('late')));
      expect(await database.query('select status, a from docs')).toEqual([
        { status: 'rejected', a: 'z' },
      ]);
    });
  });
}

test('times are compared as instants, to the microsecond', async () => {
  const target = await createOnboarding();
  const bridge = await startBridge({ acme: target.mapping });
  const noted = (note, timestamp) => ({ ...validated('f', { fields: { note } }), timestamp });
  await bridge.play(noted('newest', '2026-03-01T10:00:00.000002Z'));
  await bridge.play(noted('a moment before', '2026-03-01T10:00:00.000001Z'));
  await bridge.play(noted('further east', '2026-03-01T11:59:00+02:00'));
  await bridge.play(noted('in seconds', Date.UTC(2026, 2, 1, 10) / 1000));
  expect(await target.documents()).toMatchObject([{ note: 'newest' }]);
  expect((await bridge.events()).map(({ status }) => status)).toEqual(Array(4).fill('processed'));
});

test('events without a time order by arrival', async () => {
  const target = await createOnboarding();
  const bridge = await startBridge({ acme: target.mapping });
  const notes = ['c', 'a', 'd', 'b'];
  await bridge.play(
    ...notes.map((note) => ({ ...validated('f', { fields: { note } }), timestamp: undefined })),
  );
  expect(await target.documents()).toMatchObject([{ note: 'b' }]);
});

test('of two routes that map one field from one event, the later wins', async () => {
  const target = await createOnboarding();
  const [first] = target.mapping.routes;
  const second = { ...first, name: 'second', fields: { note: { value: 'second' } } };
  const bridge = await startBridge({ acme: { ...target.mapping, routes: [first, second] } });
  await bridge.play(validated('f', { fields: { note: 'first' } }));
  expect(await target.documents()).toMatchObject([{ status: 'validated', note: 'second' }]);
});
