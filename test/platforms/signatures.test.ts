import { WebhookEventVerifier } from '@onfido/api';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';
import { expect, test } from 'vitest';
import { compileSource, sampleOf } from './harness.ts';
import { mac, OTHER_SECRET, SECRET, SENDERS } from './senders.ts';

function verify(settings, body, headers, now = Date.now()) {
  const { auth, secrets } = compileSource({ secret: SECRET, ...settings }).source;
  const received = Object.fromEntries(new Headers(headers));
  return auth.verify({ headers: received, body: Buffer.from(body) }, secrets, now) ?? 'accepted';
}

function signed(platform, settings) {
  const body = Buffer.from(JSON.stringify(sampleOf(platform)));
  const { auth } = compileSource({ platform, secret: SECRET, ...settings }).source;
  return { body, headers: auth.sign(body, SECRET, Date.now()) };
}

test.each([
  [
    { platform: 'standard-webhooks', secret: 'whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw' },
    '{"test": 2432232314}',
    {
      'webhook-id': 'msg_p5jXN8AQM9LWM0D4loKWxJek',
      'webhook-timestamp': '1614265330',
      'webhook-signature': 'v1a,AAAA v1,AAAA v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=',
    },
  ],
  [
    { platform: 'onfido', secret: '_ABC123abc123ABC123abc123ABC123_' },
    '{"payload":{"resource_type":"check","action":"check.completed","object":{"id":"check-123","status":"complete","completed_at_iso8601":"2020-01-01T00:00:00Z","href":"https://api.onfido.com/v3/checks/check-123"}}}',
    { 'X-SHA2-Signature': 'a0082d7481f9f0a2907583dbe1f344d6d4c0d9989df2fd804f98479f60cd760e' },
  ],
  [
    { platform: 'veriff', secret: 'abcdef12-abcd-abcd-abcd-abcdef012345' },
    '{"verification":{"callback":"https://veriff.com","person":{"firstName":"John","lastName":"Smith"},"document":{"type":"PASSPORT","country":"EE"},"vendorData":"unique id of the end-user","timestamp":"2016-05-19T08:30:25.597Z"}}',
    { 'X-HMAC-SIGNATURE': '0dcab73ddd20062616d104231c7439657546a5c24e4691977da93bb854c31e25' },
  ],
  [
    { platform: 'sumsub', secret: 'SoMe_SeCrEt_KeY', algorithm: 'sha1' },
    'someText',
    { 'X-Payload-Digest': 'f6e92ffe371718694d46e28436f76589312df8db' },
  ],
  [
    { platform: 'rossum', secret: 'This is very secret', auth: 'hmac-sha1' },
    '{ "message": "sign me", "someValue" = 45 }',
    { 'X-Elis-Signature': 'sha1=82673bc38c8eea236b04bad7fea3311a1e5b951c' },
  ],
])('the published vector of $platform is accepted', (settings, body, headers) => {
  expect(verify(settings, body, headers, 1614265330_000)).toBe('accepted');
});

test.each(SENDERS)('$platform (%#) accepts what send signs', ({ platform, settings }) => {
  const { body, headers } = signed(platform, settings);
  expect(verify({ platform, ...settings }, body, headers)).toBe('accepted');
});

test("the vendors' own verifiers accept what send signs", () => {
  const onfido = signed('onfido');
  expect(
    new WebhookEventVerifier(SECRET).readPayload(onfido.body, onfido.headers['X-SHA2-Signature']),
  ).toEqual(sampleOf('onfido'));
  const stripe = signed('stripe-identity');
  expect(
    Stripe.webhooks.constructEvent(stripe.body, stripe.headers['Stripe-Signature'], SECRET),
  ).toEqual(sampleOf('stripe-identity'));
  const standard = signed('standard-webhooks');
  expect(new Webhook(SECRET).verify(standard.body, standard.headers)).toEqual(
    sampleOf('standard-webhooks'),
  );
});

test("Parcha's compact signature can refuse a request, but never admit one", () => {
  const body = JSON.stringify(sampleOf('parcha'));
  const full = { 'X-Signature-SHA256': mac(SECRET, body) };
  const compact = (caseId) => ({ 'parcha-signature-compact': mac(SECRET, caseId, 'base64') });
  const check = (headers) => verify({ platform: 'parcha' }, body, headers);
  expect(check({ ...full, ...compact('DOS-1001') })).toBe('accepted');
  expect(check({ ...full, ...compact('DOS-1002') })).toBe('bad_credential');
  expect(check(compact('DOS-1001'))).toBe('missing_credential');
  expect(check({ 'X-Signature-SHA256': mac(SECRET, '{}'), ...compact('DOS-1001') })).toBe(
    'bad_credential',
  );
});

test('a rotation header is judged by the time that its valid signature covers', () => {
  const now = Math.floor(Date.now() / 1000);
  const group = (secret, time) => `t=${time},v1=${mac(secret, `${time}.{}`)}`;
  const check = (header, settings) =>
    verify({ platform: 'persona', ...settings }, '{}', { 'Persona-Signature': header });
  expect(check(`${group(OTHER_SECRET, now)} ${group(SECRET, now)}`)).toBe('accepted');
  expect(check(`${group(OTHER_SECRET, now)},v1=${mac(SECRET, `${now}.{}`)}`)).toBe('accepted');
  expect(check(`${group(OTHER_SECRET, now)} ${group(SECRET, now - 400)}`)).toBe('stale_timestamp');
  expect(check(group(SECRET, now - 400), { toleranceSeconds: 600 })).toBe('accepted');
  expect(check(group(SECRET, 'soon'))).toBe('stale_timestamp');
});

test('a Sumsub request cannot choose its algorithm', () => {
  const headers = {
    'X-Payload-Digest': mac(SECRET, '{}', 'hex', 'sha1'),
    'X-Payload-Digest-Alg': 'HMAC_SHA1_HEX',
  };
  expect(verify({ platform: 'sumsub' }, '{}', headers)).toBe('bad_credential');
});
