import type { IncomingMessage } from 'node:http';
import { createEnvelope } from '../events/envelope.ts';
import type { Source } from '../mapping/source.ts';
import type { Enqueue } from '../queue/event-queue.ts';
import { messageOf } from '../support/errors.ts';
import { redact } from '../support/redact.ts';
import { readJsonBody, UnreadableBodyError } from '../values/json.ts';
import type { Body } from './body-reader.ts';
import { Refusal } from './refusal.ts';

const AUTH_MESSAGES = {
  missing_credential: 'the signature or credential is missing',
  bad_credential: 'the signature or credential is wrong',
  stale_timestamp: 'the timestamp is too far from the present',
};

interface Webhook {
  customer: string;
  source: Source;
  request: IncomingMessage;
  body: Body;
}

/** Authenticates a request and stores it. Resolves to the answer, or rejects with a Refusal. */
export async function acceptWebhook(webhook: Webhook, enqueue: Enqueue): Promise<object> {
  const { customer, source, request, body } = webhook;
  authenticate(webhook);
  const fault = readabilityFault(body.content);

  const headers: Record<string, string> = {};
  for (const name of source.platform.keepHeaders ?? []) {
    const value = request.headers[name];
    if (typeof value === 'string') headers[name] = value;
  }
  const content = { customer, source: source.name, headers, body: body.content };
  try {
    await enqueue(createEnvelope({ ...content, origin: 'platform' }));
  } catch (error) {
    throw new Refusal('not_stored', 'the event could not be stored', redact(messageOf(error), []));
  }
  if (fault) throw new Refusal('unreadable_body', fault);
  return { received: true };
}

function authenticate({ source, request: { headers }, body }: Webhook): void {
  const verify = (bytes: Buffer) =>
    source.auth.verify({ headers, body: bytes }, source.secrets, Date.now());
  let refused = verify(body.content);
  // A sender may sign before or after compressing; either proves the same thing.
  if (refused === 'bad_credential' && body.sent !== body.content) refused = verify(body.sent);
  if (refused) throw new Refusal(refused, AUTH_MESSAGES[refused]);
}

function readabilityFault(content: Buffer): string | undefined {
  try {
    readJsonBody(content);
    return undefined;
  } catch (error) {
    if (error instanceof UnreadableBodyError) return error.message;
    throw error;
  }
}
