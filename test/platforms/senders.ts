import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';

export const SECRET = `whsec_${Buffer.from('a secret for tests only').toString('base64')}`;
export const OTHER_SECRET = `whsec_${Buffer.from('the secret of a stranger').toString('base64')}`;

export const mac = (secret, text, encoding = 'hex', algorithm = 'sha256') =>
  createHmac(algorithm, secret).update(text).digest(encoding);

const seconds = (now) => Math.floor(now / 1000);

const overBody =
  (header, prefix = '', ...form) =>
  (body, secret) => ({ [header]: prefix + mac(secret, body, ...form) });

const overTimeAndBody = (vendor, unit) => (body, secret, now) => ({
  [`X-${vendor}-Signature`]: mac(secret, `${unit(now)}.${body}`),
  [`X-${vendor}-Timestamp`]: String(unit(now)),
});

const byStripe = (header) => (payload, secret, now) => ({
  [header]: Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp: seconds(now) }),
});

const byStandard = (family) => (body, secret, now) => {
  const id = `msg_${mac('', body).slice(0, 8)}`;
  return {
    [`${family}-id`]: id,
    [`${family}-timestamp`]: String(seconds(now)),
    [`${family}-signature`]: new Webhook(secret).sign(id, new Date(now), body),
  };
};

const token =
  (header, prefix = '') =>
  (_body, secret) => ({ [header]: prefix + secret });
const bearer = token('Authorization', 'Bearer ');

const TIMED = { timed: true };
const TOKEN = { signsBody: false };

/**
 * Every way a platform proves itself, written from its documentation or with its own package and
 * not with the product's schemes. A platform's first entry is its default.
 */
export const SENDERS = [
  ['checkfile', overBody('X-CheckFile-Signature', 'sha256=')],
  ['extractable', overTimeAndBody('Webhook', Number), TIMED],
  ['extractable', bearer, TOKEN, { auth: 'bearer' }],
  ['extractable', token('X-API-Key'), TOKEN, { auth: 'apikey' }],
  ['extractable', token('X-Acme-Key'), TOKEN, { auth: 'apikey', header: 'X-Acme-Key' }],
  ['docuclipper', overBody('X-DocuClipper-Signature')],
  ['retab', overBody('Retab-Signature')],
  ['retab', overBody('x-retab-signature')],
  ['cambrion', bearer, TOKEN],
  ['cambrion', token('X-Hook-Token'), TOKEN, { header: 'X-Hook-Token' }],
  ['lido', bearer, TOKEN],
  ['lido', overBody('X-Lido-Signature'), {}, { auth: 'hmac' }],
  ['lido', overBody('X-Lido-Signature', 'sha256=', 'base64'), {}, { auth: 'hmac' }],
  ['smartbills', overBody('X-SmartBills-Signature', 'sha256=')],
  ['limai', overBody('X-Webhook-Signature', 'sha256=')],
  ['parcha', overBody('X-Signature-SHA256')],
  ['parcha', overBody('X-Signature-SHA256', '', 'base64')],
  ['flexidoc', overTimeAndBody('FlexiDoc', seconds), TIMED],
  ['flexidoc', overTimeAndBody('FlexiDoc', Number), TIMED],
  ['fileloom', overBody('X-Fileloom-Signature', 'sha256=')],
  ['onfido', overBody('X-SHA2-Signature')],
  ['sumsub', overBody('X-Payload-Digest')],
  ['sumsub', overBody('X-Payload-Digest', '', 'hex', 'sha512'), {}, { algorithm: 'sha512' }],
  ['veriff', (body, secret) => ({ 'X-HMAC-SIGNATURE': mac(secret, body).toUpperCase() })],
  ['persona', byStripe('Persona-Signature'), TIMED],
  ['stripe-identity', byStripe('Stripe-Signature'), TIMED],
  ['rossum', overBody('X-Rossum-Signature-SHA256', 'sha256=')],
  ['rossum', overBody('X-Elis-Signature', 'sha1=', 'hex', 'sha1'), {}, { auth: 'hmac-sha1' }],
  ['mindee', overBody('X-Signature')],
  ['mindee', overBody('X-Mindee-Hmac-Signature')],
  ['standard-webhooks', byStandard('webhook'), TIMED],
  ['standard-webhooks', byStandard('svix'), TIMED],
  ['generic', overBody('X-Signature')],
  ['generic', bearer, TOKEN, { auth: 'bearer' }],
  [
    'generic',
    (body, secret, now) => ({
      'X-Sig': `v0=${mac(secret, `v0:${new Date(now).toISOString()}:${body}`, 'base64', 'sha512')}`,
      'X-Sent': new Date(now).toISOString(),
    }),
    TIMED,
    {
      header: 'X-Sig',
      algorithm: 'sha512',
      encoding: 'base64',
      prefix: 'v0=',
      signedText: 'v0:{timestamp}:{body}',
      timestampHeader: 'X-Sent',
    },
  ],
].map(([platform, sign, traits, settings]) => ({
  platform,
  sign,
  signsBody: true,
  ...traits,
  settings,
}));
