import { expect, test } from 'vitest';
import { validated } from '../../support/checkfile.ts';
import { freePort } from '../../support/scratch.ts';
import { inTurn, startEndpoint, startHook } from './endpoint.ts';

const json = { 'content-type': 'application/json' };
const html = { 'content-type': 'text/html' };

test.each([
  [204, 'done'],
  [{ headers: html, body: 'ok' }, 'done'],
  [{ headers: json, body: 'Accepted' }, 'done'],
  [{ headers: json, body: `[${'1,'.repeat(1e6)}1]` }, 'done'],
  [{ headers: json, body: '{"id": 1' }, 'retry'],
  [408, 'retry'],
  [429, 'retry'],
  [500, 'retry'],
  [{ headers: html, body: '\n<!DOCTYPE html><title>Sign in</title>' }, 'failed'],
  [{ status: 307, headers: { location: '/elsewhere' } }, 'failed'],
  [400, 'failed'],
  [403, 'failed'],
  [404, 'failed'],
])('answer %#: the write ends as it should', async (answer, expected) => {
  const { bridge, endpoint } = await startHook({
    answer: () => answer,
    target: { maxAttempts: 1 },
  });
  await bridge.play(validated('f1'));
  const [{ status, error }] = await bridge.writes();
  expect(error?.includes('gave up') ? 'retry' : status).toBe(expected);
  expect(endpoint.requests).toHaveLength(1);
});

test('a 429 holds back every message for as long as it asks', async () => {
  const { bridge, endpoint } = await startHook({
    answer: inTurn({ status: 429, headers: { 'retry-after': '2' } }),
    target: { concurrency: 1 },
  });
  await bridge.play(validated('f1'), validated('f2'));
  const [refused, ...later] = endpoint.requests;
  expect(later).toHaveLength(2);
  for (const { at } of later) expect(at - refused.at).toBeGreaterThanOrEqual(1990);
});

test('a long Retry-After pauses the target, and other messages keep their attempts', async () => {
  const { bridge, endpoint } = await startHook({
    answer: () => ({ status: 429, headers: { 'retry-after': '600' } }),
    target: { concurrency: 1 },
  });
  await bridge.send(validated('f1'), validated('f2'));
  await expect.poll(() => bridge.target('acme/hook')).toMatchObject({ pause_code: 'rate_limited' });
  expect(await bridge.writes()).toMatchObject([{ attempts: 1 }, { attempts: 0 }]);
  expect(endpoint.requests).toHaveLength(1);
});

test.each([
  ['never answers', () => new Promise(() => undefined), 'timeout'],
  ['trickles its answer', (response) => void response.writeHead(200).write('a'), 'timeout'],
  ['drops the line', (response) => void response.destroy(), 'ECONNRESET'],
])('a message that the server %s fails alone', async (_name, misbehave, code) => {
  const { bridge } = await startHook({
    answer: ({ json }, response) => (json.id === 'bad' ? misbehave(response) : 200),
    target: { timeoutSeconds: 1, maxAttempts: 1, concurrency: 1 },
  });
  await bridge.play(validated('bad'), validated('good'));
  expect(await bridge.writes()).toMatchObject([
    { status: 'failed', error_code: code },
    { status: 'done' },
  ]);
});

test('a URL that is a secret shows in no log line and no stored text', async () => {
  const [port, token] = [await freePort(), 'Zq81xWv0PnT4kLm9'];
  const url = `http://127.0.0.1:${port}/services/${token}?sig=${token}x`;
  const { bridge } = await startHook({ target: { url } });
  await bridge.send(validated('f1'));
  await expect.poll(() => bridge.target('acme/hook')).toMatchObject({ pause_code: 'ECONNREFUSED' });
  const paused = await bridge.target('acme/hook');

  // The cut after 300 characters falls inside the second token.
  const echo = ({ url }) => ({ status: 404, body: `no ${url} ${'.'.repeat(240)}${token}` });
  await startEndpoint(echo, { port });
  await bridge.settled();
  const writes = await bridge.writes('failed');
  expect(writes[0].error).toContain('404 Not Found: no ***');
  expect(JSON.stringify([paused, writes, bridge.logs])).not.toContain(token.slice(0, 6));
});
