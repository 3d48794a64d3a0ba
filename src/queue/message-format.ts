import type { Message, Options } from 'amqplib';
import { z } from 'zod';
import { createEnvelope, type Envelope } from '../events/envelope.ts';

/** Workers must read every format that a released receiver has written. */
export const MESSAGE_FORMAT = 1;

const FORMAT_HEADER = 'dossier-bridge-format';
const ENVELOPE_HEADER = 'dossier-bridge-envelope';
const UNKNOWN = '@unknown';
// Every message a worker had prefetched is redelivered when it dies, so the first times mean little.
const SUSPECT_AFTER_DELIVERIES = 3;

const name = z.string().regex(/^[^\0/]{1,200}$/);
const envelopeSchema = z.object({
  id: z.uuid(),
  customer: name,
  source: name,
  origin: z.enum(['platform', 'bridge']),
  receivedAt: z.int().min(0),
  headers: z.record(z.string(), z.string()),
});

export interface QueuedMessage {
  envelope: Envelope;
  /** It has been delivered so often that it may be what kills workers. */
  suspect: boolean;
  /** Why it is not one of our messages. The envelope then just carries its bytes and headers. */
  fault?: string;
}

/** The body is the request's own bytes; the rest of the envelope travels in a header. */
export function encodeMessage({ body, ...rest }: Envelope): [Buffer, Options.Publish] {
  const headers = { [FORMAT_HEADER]: MESSAGE_FORMAT, [ENVELOPE_HEADER]: JSON.stringify(rest) };
  return [body, { messageId: rest.id, persistent: true, mandatory: true, headers }];
}

export function decodeMessage({ content: body, properties }: Message): QueuedMessage {
  const headers: Record<string, unknown> = properties.headers ?? {};
  const suspect =
    'x-death' in headers || Number(headers['x-delivery-count']) >= SUSPECT_AFTER_DELIVERIES;
  const format = headers[FORMAT_HEADER];
  const known = format === MESSAGE_FORMAT ? parseEnvelope(headers[ENVELOPE_HEADER]) : undefined;
  if (known) return { envelope: { ...known, body }, suspect };

  const envelope = createEnvelope({
    customer: UNKNOWN,
    source: UNKNOWN,
    origin: 'platform',
    headers: { amqp: JSON.stringify(headers) },
    body,
  });
  const fault =
    typeof format === 'number' && format > MESSAGE_FORMAT
      ? `a queued message has format ${format}; upgrade workers before receivers`
      : 'a queued message was not published by dossier-bridge';
  return { envelope, suspect, fault };
}

function parseEnvelope(header: unknown): Omit<Envelope, 'body'> | undefined {
  try {
    return envelopeSchema.parse(JSON.parse(String(header)));
  } catch {
    return undefined;
  }
}
