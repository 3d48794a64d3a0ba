import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  createOrg,
  document,
  openConnector,
  startItemBridge,
  statuses,
  times,
  upsert,
} from './support.ts';

/** Writes `count` batches at the same time. */
const atOnce = async (write, count) =>
  (await Promise.all(times(count, (index) => write(upsert(`K${index}`))))).flat();

describe('login', () => {
  test('by JWT uses the configured audience', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', {
      modulusLength: 2048,
      privateKeyEncoding: { type: 'pkcs1', format: 'pem' },
    });
    const [username, audience] = ['bridge@acme.example', 'https://acme--uat.sandbox.example'];
    const org = await createOrg(undefined, { jwt: { publicKey, username, audience } });
    const auth = { type: 'jwt', clientId: org.clientId, username, privateKey };
    const byDefault = await openConnector({ ...org.target, auth });
    await expect(byDefault.describe('Item__c')).rejects.toMatchObject({
      code: 'login_refused',
      message: 'Salesforce refused the login (invalid_grant: audience is invalid)',
    });
    const { write } = await openConnector({ ...org.target, auth: { ...auth, audience } });
    expect(statuses(await write(upsert('A')))).toEqual(['done']);
  });

  test('that is refused pauses the target until it works, and shows no secret', async () => {
    const org = await createOrg();
    const body = { error: 'invalid_client', error_description: `not ${org.clientSecret}` };
    org.inject({ status: 400, body }, { kind: 'login' });
    const bridge = await startItemBridge(org, { maxAttempts: 1 });
    await bridge.play(document('A'));
    expect(org.records('Item__c')).toHaveLength(1);
    expect(bridge.logs.find(({ msg }) => msg === 'target paused')).toMatchObject({
      code: 'login_refused',
      reason: 'Salesforce refused the login (invalid_client: not ***)',
    });
  });

  test('is shared by the calls that find their session expired, and follows a moved org', async () => {
    const org = await createOrg(undefined, { latencyMs: 20 });
    const { write } = await openConnector(org.target);
    await write(upsert('first'));
    await org.move();
    expect(statuses(await atOnce(write, 8))).toEqual(times(8, () => 'done'));
    expect(org.count('login')).toBe(2);
  });

  test('is not repeated in a loop when every call answers 401', async () => {
    const org = await createOrg(undefined, { latencyMs: 20 });
    const { describe, write } = await openConnector(org.target);
    await describe('Item__c');
    org.refusesTokens = true;
    const paused = { status: 'unavailable', cause: { code: 'session_refused' } };
    expect(await atOnce(write, 4)).toMatchObject(times(4, () => paused));
    expect(org.count('login')).toBe(2);
    expect(await write(upsert('probe'))).toMatchObject([paused]);
    expect(org.count('login')).toBe(3);
    org.refusesTokens = false;
    expect(statuses(await write(upsert('probe')))).toEqual(['done']);
  });
});

describe('the daily allowance', () => {
  test('is left alone from 90%, with ever fewer looks at it', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const org = await createOrg(undefined, { apiUsed: 898, apiLimit: 1000 });
    const { write } = await openConnector(org.target);
    expect(statuses(await write(upsert('A')))).toEqual(['done']);
    expect(await write(upsert('B'))).toMatchObject([
      { status: 'unavailable', cause: { code: 'api_allowance' } },
    ]);
    expect(org.apiUsed).toBe(900);

    const minutes = [];
    for (let waitMs = 60_000; minutes.length < 6; minutes.push(waitMs / 60_000)) {
      vi.advanceTimersByTime(waitMs);
      [{ afterMs: waitMs }] = await atOnce(write, 3);
    }
    expect([minutes, org.apiUsed]).toEqual([[1, 2, 4, 8, 15, 15], 906]);

    org.apiUsed = 500;
    vi.advanceTimersByTime(60_000);
    expect(statuses(await write(upsert('B')))).toEqual(['done']);
    expect(org.count('write')).toBe(2);
  });

  test('does not fail a write when only the look at it is refused', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const org = await createOrg(undefined, { apiUsed: 950, apiLimit: 1000 });
    const { describe, write } = await openConnector(org.target);
    await describe('Item__c');
    const headers = { 'sforce-limit-info': '' };
    org.inject({ status: 404, body: [{ errorCode: 'NOT_FOUND' }], headers }, { kind: 'other' });
    vi.advanceTimersByTime(60_000);
    expect([statuses(await write(upsert('A'))), org.faultsMet]).toEqual([['done'], 1]);
  });

  test.each([
    ['at the configured share', 'api_allowance', 500],
    ['when it is spent', 'quota_spent', 1000],
  ])('pauses the target %s, and shows in the metrics', async (_when, code, apiUsed) => {
    const org = await createOrg(undefined, { apiUsed, apiLimit: 1000 });
    const bridge = await startItemBridge(org, { pauseAtUsagePercent: 50, maxAttempts: 1 });
    await bridge.send(document('A'), document('B'));
    await expect.poll(() => bridge.target('acme/crm')).toMatchObject({ pause_code: code });
    expect(org.records('Item__c')).toEqual([]);
    org.apiUsed = 0;
    await bridge.settled();
    expect(org.records('Item__c')).toHaveLength(2);
    const labels = '{customer="acme",target="crm"}';
    expect((await bridge.metrics()).split('\n')).toEqual(
      expect.arrayContaining([
        `dossier_bridge_salesforce_api_used${labels} ${org.apiUsed}`,
        `dossier_bridge_salesforce_api_limit${labels} 1000`,
      ]),
    );
  });
});

test('spaces calls by requestsPerSecond', async () => {
  const org = await createOrg();
  const { describe, write } = await openConnector({ ...org.target, requestsPerSecond: 20 });
  const startedAt = performance.now();
  await describe('Item__c');
  await atOnce(write, 8);
  expect(org.calls.at(-1).at - startedAt).toBeGreaterThan(8 * 50 - 10);
});
