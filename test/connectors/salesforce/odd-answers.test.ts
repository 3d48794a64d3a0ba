import nock from 'nock';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { describeFields } from './fake/objects.ts';
import { item, openConnector, upsert } from './support.ts';

const url = 'https://127.0.0.1:8443';
const TOKEN = '00Dodd!token';
const auth = { type: 'client-credentials', clientId: 'id', clientSecret: 'secret' };
const html = { 'content-type': 'text/html' };
const json = { 'content-type': 'application/json' };
const error = (errorCode, message = '') => [{ errorCode, message }];

beforeAll(() => nock.disableNetConnect());
afterEach(() => nock.cleanAll());
afterAll(() => nock.enableNetConnect());

async function writeOne(...answer) {
  const org = nock(url)
    .post('/services/oauth2/token')
    .reply(200, { access_token: TOKEN, instance_url: url })
    .get('/services/data/v68.0/sobjects/Item__c/describe')
    .reply(200, { name: 'Item__c', fields: describeFields(item()) })
    .patch('/services/data/v68.0/composite/sobjects/Item__c/Key__c')
    .reply(...answer);
  nock(url)
    .get('/services/data/')
    .reply(200, [{ version: '68.0' }]);
  const { write, gauges } = await openConnector({ url, auth });
  const [outcome] = await write(upsert('A'));
  org.done();
  return { outcome, gauges };
}

test.each([
  ['HTML under 200', [200, '<html>Sign in</html>', html], 'retry', 'no_answer'],
  ['cut-off JSON under 200', [200, '[{"id":"a00","success":tr', json], 'retry', 'no_answer'],
  ['too few results', [200, []], 'retry', 'no_answer'],
  ['no content', [204], 'retry', 'no_answer'],
  [
    'a failure with no reason',
    [200, [{ success: false, created: true }]],
    'retry',
    'UNKNOWN_ERROR',
  ],
  ['several matches', [300, ['/a', '/b']], 'failed', 'HTTP_300'],
  ['a bare 400', [400, 'Bad request', html], 'failed', 'HTTP_400'],
  ['a locked row', [400, error('UNABLE_TO_LOCK_ROW')], 'retry', 'UNABLE_TO_LOCK_ROW'],
  [
    'too many slow calls',
    [403, error('REQUEST_LIMIT_EXCEEDED', 'ConcurrentPerOrgLongTxn')],
    'unavailable',
    'throttled',
  ],
  ['no API access', [403, error('API_DISABLED_FOR_ORG')], 'unavailable', 'access_refused'],
  ['no record access', [403, error('INSUFFICIENT_ACCESS')], 'failed', 'INSUFFICIENT_ACCESS'],
  ["a firewall's page", [403, '<html>Blocked</html>', html], 'unavailable', 'unreachable'],
  ['a deleted record', [404, error('ENTITY_IS_DELETED')], 'failed', 'ENTITY_IS_DELETED'],
  ['a retired version', [410, error('UNSUPPORTED_API_VERSION')], 'unavailable', 'api_version'],
  ['too large a request', [413, ''], 'failed', 'HTTP_413'],
  ['a deleted org', [420, '<html></html>', html], 'unavailable', 'unreachable'],
  ['an internal error', [500, error('UNKNOWN_EXCEPTION')], 'retry', 'no_answer'],
  ['a maintenance page', [503, '<html>Back soon</html>', html], 'unavailable', 'unreachable'],
])('%s is not a success', async (_name, answer, status, code) => {
  expect((await writeOne(...answer)).outcome).toMatchObject({ status, cause: { code } });
});

test.each([302, 307])('does not follow a %i', async (status) => {
  const elsewhere = nock(url).get('/elsewhere').reply(200, []).patch('/elsewhere').reply(200, []);
  const { outcome } = await writeOne(status, '', { location: `${url}/elsewhere` });
  expect(outcome).toMatchObject({ status: 'unavailable' });
  expect(elsewhere.pendingMocks().filter((mock) => mock.endsWith('elsewhere'))).toHaveLength(2);
});

test('honours Retry-After', async () => {
  const { outcome } = await writeOne(429, '', { 'retry-after': '7' });
  expect(outcome).toMatchObject({ status: 'unavailable', afterMs: 7000 });
});

test('removes the token from an error that repeats it', async () => {
  const { outcome } = await writeOne(400, error('MALFORMED_ID', `Bearer ${TOKEN}`));
  expect(outcome.cause.message).toBe('MALFORMED_ID: Bearer ***');
});

test("reads the org's usage, not an app's", async () => {
  const headers = { 'sforce-limit-info': 'per-app-api-usage=9/10(appName=x); api-usage=25/5000' };
  const { gauges } = await writeOne(200, [{ id: 'a00', success: true }], headers);
  expect(gauges).toEqual({ salesforce_api_used: 25, salesforce_api_limit: 5000 });
});

test.each([
  [[200, '<html>Sign in</html>', html], 'HTTP 200 and no token; check that url'],
  [[302, '', { location: `${url}/elsewhere` }], 'HTTP 302 and no token'],
  [[200, { access_token: TOKEN, instance_url: 'ftp://127.0.0.1' }], 'must be an https:// URL'],
])('a login that answers %j says why it failed', async (answer, reason) => {
  nock(url)
    .post('/services/oauth2/token')
    .reply(...answer);
  const { describe } = await openConnector({ url, auth });
  await expect(describe('Item__c')).rejects.toThrow(reason);
});
