import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { startBridge } from '../support/bridge.ts';
import { postSigned, SECRET, signature, validated } from '../support/checkfile.ts';
import { createDatabase } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';

async function setUp({ source = {}, engine = 'sqlite', fields = { note: 'fields.note' } } = {}) {
  const long = engine === 'sqlite' ? 'text' : 'decimal(30,4)';
  const database = await createDatabase(
    engine,
    `create table t (id varchar(20) primary key, note text, ref ${long}, total ${long})`,
  );
  const bridge = await startBridge({
    acme: {
      sources: { checkfile: { platform: 'checkfile', secret: SECRET, ...source } },
      targets: { db: { type: 'sql', url: database.url } },
      routes: [
        {
          name: 'r',
          on: 'document.validated',
          target: 'db',
          object: 't',
          key: { id: 'document.id' },
          fields,
        },
      ],
    },
  });
  const post = (body, headers) => postSigned(bridge.webhookUrl(), body, headers);
  const rows = async () => (await bridge.settled(), database.query('select * from t'));
  return { bridge, post, rows };
}

const withFields = (json) =>
  `{"event":"file.validated","data":{"file_id":"f","extracted_fields":${json}}}`;
const EVENT = withFields('{"note":"hello"}');

describe('what is signed is the raw bytes', () => {
  test.each([
    ['an escaped letter', String.raw`{"note":"caf\u00e9"}`, 'café'],
    ['an escaped slash', String.raw`{"note":"a\/b"}`, 'a/b'],
    ['an escaped control character', String.raw`{"note":"\u001B[0m"}`, '\x1b[0m'],
    ['a literal rupee sign', '{"note":"₹5"}', '₹5'],
    ['pretty-printing', '{\r\n\t"note" :  "x"\n}', 'x'],
  ])('%s', async (_name, json, note) => {
    const { post, rows } = await setUp();
    const response = await post(withFields(json));
    expect([response.status, await response.json()]).toEqual([200, { received: true }]);
    expect(await rows()).toMatchObject([{ note }]);
  });
});

test('a malformed or wrong signature gets 401 and stores nothing', async () => {
  const { bridge, post } = await setUp();
  const good = signature(EVENT);
  const bad = [
    '',
    'sha256=',
    good.slice(0, -2),
    good.slice(0, -1),
    `${good}00`,
    `sha256=${'z'.repeat(64)}`,
    `sha256=${'é'.repeat(64)}`,
    signature(EVENT, 'another secret'),
    signature(`${EVENT} `),
  ];
  for (const sent of bad) {
    expect((await post(EVENT, { 'x-checkfile-signature': sent })).status, sent).toBe(401);
  }
  expect((await fetch(bridge.webhookUrl(), { method: 'POST', body: EVENT })).status).toBe(401);
  await bridge.settled();
  expect(await bridge.events()).toEqual([]);

  const metrics = await bridge.metrics();
  expect(metrics).toContain('source="checkfile",outcome="missing_credential"} 2');
  expect(metrics).toContain('source="checkfile",outcome="bad_credential"} 8');
  expect(bridge.logs).toContainEqual(
    expect.objectContaining({ customer: 'acme', status: 401, reason: 'bad_credential' }),
  );
});

test('each secret of a rotation is accepted', async () => {
  const { post } = await setUp({ source: { secret: ['new', 'old'] } });
  const statusWith = async (secret) =>
    (await post(EVENT, { 'x-checkfile-signature': signature(EVENT, secret) })).status;
  expect([await statusWith('new'), await statusWith('old'), await statusWith('older')]).toEqual([
    200, 200, 401,
  ]);
});

test.each(['application/json; charset=UTF-8', 'text/plain', 'application/x-www-form-urlencoded'])(
  'accepts the content type %s',
  async (type) => {
    const { post, rows } = await setUp();
    expect((await post(EVENT, { 'content-type': type })).status).toBe(200);
    expect(await rows()).toMatchObject([{ note: 'hello' }]);
  },
);

test('accepts no content type, and a byte-order mark', async () => {
  const { bridge, rows } = await setUp();
  const body = Buffer.from(`\uFEFF${EVENT}`);
  const headers = { 'x-checkfile-signature': signature(body) };
  expect((await fetch(bridge.webhookUrl(), { method: 'POST', body, headers })).status).toBe(200);
  expect(await rows()).toMatchObject([{ note: 'hello' }]);
});

describe('gzip', () => {
  const gzip = { 'content-encoding': 'gzip' };

  test('is inflated, whether signed before or after compressing', async () => {
    const { bridge, post, rows } = await setUp();
    const body = withFields(`{"note":"hello","padding":"${'x'.repeat(200_000)}"}`);
    const signedBefore = { ...gzip, 'x-checkfile-signature': signature(body) };
    expect((await post(gzipSync(body), gzip)).status).toBe(200);
    expect((await post(gzipSync(body), signedBefore)).status).toBe(200);
    expect(await rows()).toMatchObject([{ note: 'hello' }]);
    expect(await bridge.events()).toHaveLength(1);
  });

  test('counts at its inflated size', async () => {
    const { post } = await setUp();
    expect((await post(gzipSync(Buffer.alloc(11 * 1024 * 1024, ' ')), gzip)).status).toBe(413);
  });

  test('that is corrupt, or another encoding, is refused by name', async () => {
    const { post } = await setUp();
    expect(await (await post(EVENT, gzip)).json()).toEqual({ error: 'the body is not valid gzip' });
    expect((await post(EVENT, { 'content-encoding': 'br' })).status).toBe(415);
  });
});

for (const engine of ['sqlite', 'postgres', 'mysql']) {
  describe.skipIf(lacks(engine))(`into ${engine}`, () => {
    test('every digit of a long number arrives', async () => {
      const fields = { ref: 'fields.ref', total: 'fields.total', note: '"#" & (fields.ref + 1)' };
      const { post, rows } = await setUp({ engine, fields });
      await post(withFields('{"ref": 9007199254740993123, "total": 12345678901234.5678}'));
      const [row] = await rows();
      expect(row).toMatchObject({ total: '12345678901234.5678', note: '#9007199254740993124' });
      expect(row.ref).toMatch(/^9007199254740993123(\.0000)?$/);
    });

    test('NUL is removed only where the database cannot hold it', async () => {
      const { post, rows } = await setUp({ engine });
      await post(withFields(String.raw`{"note":"a\u0000b"}`));
      expect(await rows()).toMatchObject([{ note: engine === 'postgres' ? 'ab' : 'a\0b' }]);
    });
  });
}

test('keys named __proto__ and constructor are plain data', async () => {
  const fields = { note: 'fields.__proto__.polluted & fields.constructor', ref: 'fields.toString' };
  const { post, rows } = await setUp({ fields });
  await post(
    withFields('{"__proto__":{"polluted":"a"},"constructor":"b","n":9007199254740993123}'),
  );
  expect(await rows()).toMatchObject([{ note: 'ab', ref: null }]);
  expect({}.polluted).toBeUndefined();
});

test('nesting is accepted to 128 levels and refused beyond, naming the limit', async () => {
  const { post } = await setUp();
  const nested = (levels) => '['.repeat(levels) + ']'.repeat(levels);
  expect((await post(nested(128))).status).toBe(200);
  expect((await post(JSON.stringify({ text: `\\"${'['.repeat(500)}` }))).status).toBe(200);
  for (const levels of [129, 1_000_000]) {
    const response = await post(nested(levels));
    expect([response.status, (await response.json()).error]).toEqual([
      400,
      'the JSON is nested deeper than 128 levels',
    ]);
  }
});

test.each([
  ['cut-off JSON', Buffer.from('{"name": "Orla Venn'), 'not valid JSON'],
  ['text', Buffer.from('Orla Venn'), 'not valid JSON'],
  ['nothing', Buffer.alloc(0), 'empty'],
  ['Latin-1', Buffer.from('{"name":"Orla Vénn"}', 'latin1'), 'not valid UTF-8'],
])('an authentic body of %s gets 400 with the cause, and is kept', async (_name, body, cause) => {
  const { bridge, post } = await setUp();
  const response = await post(body);
  expect([response.status, (await response.json()).error]).toEqual([
    400,
    expect.stringContaining(cause),
  ]);
  await bridge.settled();
  expect(await bridge.events()).toMatchObject([{ status: 'unreadable', body }]);
  expect(JSON.stringify(bridge.logs)).not.toContain('Orla');
});

test('unknown event names and shapes get 200 and are kept', async () => {
  const { bridge } = await setUp();
  await bridge.play({ event: 'file.archived' }, '[1, 2]', 'null', { event: 'file.validated' });
  expect(await bridge.events()).toMatchObject([
    { status: 'processed', type: 'other', name: 'file.archived' },
    { status: 'processed', type: 'other' },
    { status: 'processed', type: 'other' },
    { status: 'failed', error: expect.stringContaining('no document id') },
  ]);
});

test('an unknown customer or source gets 404, and its name stays out of the metrics', async () => {
  const { bridge } = await setUp();
  for (const path of ['nobody/checkfile', 'acme/nothing', 'constructor/__proto__', 'acme/a%2Fb']) {
    expect((await postSigned(bridge.webhookUrl(path), EVENT)).status, path).toBe(404);
  }
  expect((await postSigned(bridge.webhookUrl('%E0%A4%A/x'), EVENT)).status).toBe(400);
  expect(await bridge.metrics()).not.toMatch(/nobody|nothing/);
});

test('a body over the limit gets 413, with or without a declared length', async () => {
  const { bridge, post } = await setUp({ source: { maxBodyBytes: 100_000 } });
  const sized = (bytes) => EVENT.padEnd(bytes);
  expect((await post(sized(100_000))).status).toBe(200);
  expect((await post(sized(100_001))).status).toBe(413);
  const streamed = { method: 'POST', body: new Blob([sized(300_000)]).stream(), duplex: 'half' };
  expect((await fetch(bridge.webhookUrl(), streamed)).status).toBe(413);
});

test('a mapping that never loaded gets 503 with Retry-After, and holds up no other customer', async () => {
  const bridge = await startBridge({
    acme: {},
    broken: 'version: 1\nsorces: {}',
    unset: { sources: { checkfile: { platform: 'checkfile', secret: '${NOT_SET}' } } },
  });
  for (const customer of ['broken', 'unset']) {
    const response = await postSigned(bridge.webhookUrl(`${customer}/checkfile`), EVENT, {
      'x-checkfile-signature': signature(EVENT, '${NOT_SET}'),
    });
    expect([response.status, response.headers.get('retry-after')]).toEqual([503, '10']);
  }
  await bridge.play(validated('f'));
  expect(await bridge.events()).toMatchObject([{ customer: 'acme', status: 'processed' }]);
});

test('the public port has health checks, and nothing of the admin port', async () => {
  const { bridge } = await setUp();
  const statusOf = async (path) => (await fetch(`${bridge.url}${path}`)).status;
  const paths = [
    '/healthz',
    '/readyz',
    '/metrics',
    '/api/customers',
    '/',
    '/webhooks/acme/checkfile',
  ];
  expect(await Promise.all(paths.map(statusOf))).toEqual([200, 200, 404, 404, 404, 405]);
});
