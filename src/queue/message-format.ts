import type { Message, Options } from 'amqplib';
import { z } from 'zod';
import { createEnvelope, type Envelope } from '../events/envelope.ts';
import { jsonOrNothing } from '../values/json-or-nothing.ts';

/** Workers must read every format that a released receiver has written. */
const MESSAGE_FORMAT = 1;

/** Events share a message up to this size, which keeps its headers under AMQP's 64 KiB. */
export const SHARED_MESSAGE_BYTES = 60_000;

const FORMAT_HEADER = 'dossier-bridge-format';
const EVENTS_HEADER = 'dossier-bridge-events';
const UNKNOWN = '@unknown';
// Every message a worker had prefetched is redelivered when it dies, so the first times mean little.
const SUSPECT_AFTER_DELIVERIES = 3;

const name = z.string().regex(/^[^\0/]{1,200}$/);
const entriesSchema = z.array(
  z.object({
    id: z.uuid(),
    customer: name,
    source: name,
    origin: z.enum(['platform', 'bridge']),
    receivedAt: z.int().min(0),
    headers: z.record(z.string(), z.string()),
    size: z.int().min(0),
  }),
);

export interface QueuedEvent {
  envelope: Envelope;
  /** It has been delivered so often that it may be what kills workers. */
  suspect: boolean;
  /** Why its message is not one of ours. The envelope then just carries the bytes and headers. */
  fault?: string;
}

function entryOf({ body, ...rest }: Envelope) {
  return { ...rest, size: body.length };
}

export function sizeInMessage(envelope: Envelope): number {
  return envelope.body.length + Buffer.byteLength(JSON.stringify(entryOf(envelope))) + 1;
}

/**
 * A message is the requests' own bytes, end to end; a header lists their envelopes and sizes.
 * The broker's work is mostly per message, so events that arrive together share one.
 */
export function encodeMessage(envelopes: Envelope[]): [Buffer, Options.Publish] {
  const entries = JSON.stringify(envelopes.map(entryOf));
  const headers = { [FORMAT_HEADER]: MESSAGE_FORMAT, [EVENTS_HEADER]: entries };
  const content = Buffer.concat(envelopes.map(({ body }) => body));
  return [content, { messageId: envelopes[0]?.id, persistent: true, mandatory: true, headers }];
}

export function decodeMessage({ content, properties }: Message): QueuedEvent[] {
  const headers: Record<string, unknown> = properties.headers ?? {};
  const suspect =
    'x-death' in headers || Number(headers['x-delivery-count']) >= SUSPECT_AFTER_DELIVERIES;
  const format = headers[FORMAT_HEADER];
  const known = format === MESSAGE_FORMAT ? unpack(headers[EVENTS_HEADER], content) : undefined;
  if (known) return known.map((envelope) => ({ envelope, suspect }));

  const envelope = createEnvelope({
    customer: UNKNOWN,
    source: UNKNOWN,
    origin: 'platform',
    headers: { amqp: JSON.stringify(headers) },
    body: content,
  });
  const fault =
    typeof format === 'number' && format > MESSAGE_FORMAT
      ? `a queued message has format ${format}; upgrade workers before receivers`
      : 'a queued message was not published by dossier-bridge';
  return [{ envelope, suspect, fault }];
}

function unpack(header: unknown, content: Buffer): Envelope[] | undefined {
  const { data: entries } = entriesSchema.safeParse(jsonOrNothing(Buffer.from(String(header))));
  let end = 0;
  const envelopes = entries?.map(({ size, ...rest }) => ({
    ...rest,
    body: content.subarray(end, (end += size)),
  }));
  return end === content.length ? envelopes : undefined;
}
