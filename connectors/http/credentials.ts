import { createHmac } from 'node:crypto';
import { retryAfterMs } from '../../src/support/backoff.ts';
import { type HttpAnswer, isSuccess, statusLine } from '../../src/support/http-request.ts';
import { jsonOrNothing } from '../../src/values/json-or-nothing.ts';
import { at } from '../../src/values/value.ts';
import { TargetUnavailableError } from '../connector.ts';
import type { Message } from './build-request.ts';
import type { Auth } from './config.ts';
import { HEADER_TEXT, type Headers } from './headers.ts';

export type Send = (request: Omit<Message, 'id'>) => Promise<HttpAnswer>;

/** Headers that prove who is calling, and how long they do so. */
export interface Credentials {
  headers: Headers;
  expiresAt: number;
}

const SHARE_OF_LIFETIME_USED = 0.9;

export async function logIn(auth: Auth | undefined, send: Send): Promise<Credentials> {
  const lasting = (headers: Headers) => ({ headers, expiresAt: Infinity });
  switch (auth?.type) {
    case undefined:
      return lasting({});
    case 'bearer':
      return lasting({ authorization: `Bearer ${auth.token}` });
    case 'api-key':
      return lasting({ [auth.header.toLowerCase()]: auth.key });
    case 'basic':
      return lasting({ authorization: basic(auth.username, auth.password) });
    case 'client-credentials':
      return fetchToken(auth, send);
  }
}

async function fetchToken(auth: Extract<Auth, { tokenUrl: string }>, send: Send) {
  const { clientId, clientSecret, scope, audience } = auth;
  const form = new URLSearchParams({ grant_type: 'client_credentials' });
  if (scope) form.set('scope', scope);
  if (audience) form.set('audience', audience);
  const headers: Headers = {
    accept: 'application/json',
    'content-type': 'application/x-www-form-urlencoded',
  };
  if (auth.credentialsIn === 'header') {
    headers.authorization = basic(clientId, clientSecret);
  } else {
    form.set('client_id', clientId);
    form.set('client_secret', clientSecret);
  }

  const url = new URL(auth.tokenUrl);
  const answer = await send({ method: 'POST', url, headers, body: Buffer.from(form.toString()) });
  const json = jsonOrNothing(answer.body);
  const token = at(json, 'access_token');
  if (isSuccess(answer) && typeof token === 'string' && token && HEADER_TEXT.test(token)) {
    const lifetimeMs = Number(at(json, 'expires_in')) * 1000 || Infinity;
    const expiresAt = Date.now() + lifetimeMs * SHARE_OF_LIFETIME_USED;
    return { headers: { authorization: `Bearer ${token}` }, expiresAt };
  }
  const error = at(json, 'error');
  const detail = typeof error === 'string' && /^\w{1,40}$/.test(error) ? error : 'no access token';
  const message = `the token service at ${url.host} answered ${statusLine(answer)}: ${detail}`;
  const afterMs = retryAfterMs(answer.headers['retry-after']);
  throw new TargetUnavailableError({ code: 'login_failed', message }, afterMs);
}

/** The token is valid only with the cookies that came with it. */
export async function fetchCsrfToken(url: URL, headers: Headers, send: Send): Promise<Headers> {
  const answer = await send({
    method: 'HEAD',
    url,
    headers: { ...headers, 'x-csrf-token': 'Fetch' },
    body: Buffer.alloc(0),
  });
  const token = answer.headers['x-csrf-token'];
  if (typeof token !== 'string' || /^required$/i.test(token)) {
    const message = `${url.host} answered ${statusLine(answer)} and gave no CSRF token`;
    throw new TargetUnavailableError({ code: 'login_failed', message });
  }
  const cookie = answer.headers['set-cookie']?.map((line) => line.split(';')[0]).join('; ');
  return { 'x-csrf-token': token, ...(cookie && { cookie }) };
}

/** The headers of the Standard Webhooks specification. */
export function sign({ id, body }: Message, secrets: readonly string[] = []): Headers {
  if (secrets.length === 0) return {};
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signatures = secrets.map((secret) => {
    const hmac = createHmac('sha256', Buffer.from(secret.replace(/^whsec_/, ''), 'base64'));
    return `v1,${hmac.update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
  });
  return {
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': signatures.join(' '),
  };
}

function basic(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
