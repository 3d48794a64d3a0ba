import { randomBytes } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { createAuthority } from '../../support/certificates.ts';
import { validated } from '../../support/checkfile.ts';
import { inTurn, startEndpoint, startHook } from './endpoint.ts';

const pauseOf = (bridge) => expect.poll(() => bridge.target('acme/hook'));

test.each([
  [{ type: 'bearer', token: 'tok-1234' }, { authorization: 'Bearer tok-1234' }],
  [{ type: 'api-key', key: 'key-1234' }, { 'x-api-key': 'key-1234' }],
  [{ type: 'api-key', key: 'key-1234', header: 'x-make-apikey' }, { 'x-make-apikey': 'key-1234' }],
  [
    { type: 'basic', username: 'test', password: '123£' },
    { authorization: 'Basic dGVzdDoxMjPCow==' },
  ],
])('sends %j, and hides it when the answer repeats it', async (auth, expected) => {
  const [[name, value]] = Object.entries(expected);
  const answer = ({ headers }) => ({ status: 400, body: `bad ${headers[name]}` });
  const { bridge, endpoint } = await startHook({ target: { auth }, answer });
  await bridge.play(validated('f1'));
  expect(endpoint.requests[0].headers[name]).toBe(value);
  expect((await bridge.writes())[0].error).toMatch(/bad (\w+ )?\*\*\*$/);
});

test('the standardwebhooks package verifies every attempt, with either secret', async () => {
  const [old, current, other] = [1, 2, 3].map(() => `whsec_${randomBytes(32).toString('base64')}`);
  const { bridge, endpoint } = await startHook({
    target: { signingSecret: [current, old] },
    route: { fields: { name: 'fields.name' } },
    answer: inTurn(503),
  });
  await bridge.play(validated('f1', { fields: { name: 'Zoë ₹' } }));
  expect(endpoint.requests).toHaveLength(2);
  for (const { text, headers } of endpoint.requests) {
    for (const secret of [old, current]) {
      expect(new Webhook(secret).verify(text, headers)).toEqual({ name: 'Zoë ₹' });
    }
    expect(() => new Webhook(other).verify(text, headers)).toThrow();
    expect(headers['webhook-id']).toBe(endpoint.requests[0].headers['idempotency-key']);
  }
});

describe('OAuth client credentials', () => {
  async function setUp({ lifetime = 3600, ...options } = {}) {
    const tokens = await startEndpoint(() => ({
      body: { access_token: `token-${tokens.requests.length}`, expires_in: lifetime },
    }));
    const client = { clientId: 'id', clientSecret: 'hunter2', scope: 'a b', ...options };
    const auth = { type: 'client-credentials', tokenUrl: tokens.url, ...client };
    return { tokens, ...(await startHook({ target: { auth } })) };
  }
  const tokensSeen = ({ requests }) => requests.map(({ headers }) => headers.authorization);

  test('messages share one token, which is renewed once when it is revoked', async () => {
    const { bridge, endpoint, tokens } = await setUp();
    const three = (name) => bridge.send(...[1, 2, 3].map((n) => validated(name + n)));
    await bridge.asBacklog(() => three('a'));
    await bridge.settled();
    expect(tokens.requests).toMatchObject([
      {
        text: 'grant_type=client_credentials&scope=a+b',
        headers: { authorization: `Basic ${btoa('id:hunter2')}` },
      },
    ]);

    endpoint.answer = ({ headers }) => (headers.authorization === 'Bearer token-2' ? 200 : 401);
    await bridge.asBacklog(() => three('b'));
    await bridge.settled();
    expect(await bridge.writes('done')).toHaveLength(6);
    expect(tokens.requests).toHaveLength(2);
  });

  test('a token is not used past its lifetime', async () => {
    const { bridge, endpoint, tokens } = await setUp({ lifetime: '0.001', credentialsIn: 'body' });
    await bridge.play(validated('f1'));
    await bridge.play(validated('f2'));
    expect(tokensSeen(endpoint)).toEqual(['Bearer token-1', 'Bearer token-2']);
    expect(tokens.requests[0].text).toContain('client_id=id&client_secret=hunter2');
  });

  test('a 401 for every token pauses the target, with no login loop', async () => {
    const { bridge, endpoint, tokens } = await setUp();
    endpoint.answer = () => ({ status: 401, headers: { 'retry-after': '600' } });
    await bridge.send(validated('f1'));
    await pauseOf(bridge).toMatchObject({ pause_code: 'http_401' });
    expect(tokens.requests).toHaveLength(2);
    expect(await bridge.writes()).toMatchObject([{ status: 'pending', attempts: 0 }]);
  });

  test('a refused login pauses the target until it is accepted', async () => {
    const { bridge, tokens } = await setUp();
    const accept = tokens.answer;
    tokens.answer = () => ({ status: 400, body: { error: 'invalid_client' } });
    await bridge.send(validated('f1'));
    await pauseOf(bridge).toMatchObject({ pause_reason: expect.stringMatching(/invalid_client$/) });
    tokens.answer = accept;
    await bridge.settled();
    expect(await bridge.writes()).toMatchObject([{ status: 'done', attempts: 1 }]);
  });
});

test('a CSRF token goes with its cookies, and is fetched again when refused', async () => {
  let session = 1;
  const answer = ({ method, headers }) => {
    if (method === 'HEAD' && headers['x-csrf-token'] === 'Fetch') {
      const cookies = [`sid=${session}; Path=/; HttpOnly`, 'node=7'];
      return { headers: { 'x-csrf-token': `csrf-${session}`, 'set-cookie': cookies } };
    }
    const expected = [`csrf-${session}`, `sid=${session}; node=7`];
    return `${[headers['x-csrf-token'], headers.cookie]}` === `${expected}` ? 200 : 403;
  };
  const { bridge, endpoint } = await startHook({ answer, target: { csrf: true } });
  await bridge.play(validated('f1'), validated('f2'));
  session++;
  await bridge.play(validated('f3'));
  expect(await bridge.writes('done')).toHaveLength(3);
  expect(endpoint.requests.filter(({ method }) => method === 'HEAD')).toHaveLength(2);
});

test('a client certificate is presented; a missing one or an unknown server pauses', async () => {
  const { ca, issue } = createAuthority();
  const tls = { ...issue('server'), ca, requestCert: true, rejectUnauthorized: true };
  const { url, requests } = await startEndpoint(undefined, { tls });
  const { cert, key } = issue('bridge');

  for (const given of [{ ca }, { cert, key }, { ca, cert, key: tls.key }]) {
    const { bridge } = await startHook({ target: { url, tls: given } });
    await bridge.send(validated('f1'));
    await pauseOf(bridge).toMatchObject({ pause_reason: expect.stringMatching(/certificate/) });
    expect(await bridge.writes()).toMatchObject([{ attempts: 0 }]);
  }
  expect(requests).toEqual([]);

  const { bridge } = await startHook({ target: { url, tls: { ca, cert, key } } });
  await bridge.play(validated('f1'));
  expect(requests).toMatchObject([{ client: 'bridge' }]);
});
