import type { Value } from '../values/value.ts';

/**
 * What a platform's reader, and then a source's `event:` block, found in a payload. Values are
 * passed on as found; to-event.ts checks them all in one place.
 */
export interface Reading {
  /** Only an id that is signed and the same on every retry. Without one, the content decides. */
  id?: Value;
  /** One of INCOMING_EVENT_TYPES. */
  type?: Value;
  /** The platform's own name for the event. */
  name?: Value;
  /** ISO 8601 (UTC unless it has an offset), or Unix seconds or milliseconds. */
  time?: Value;
  documentId?: Value;
  documentType?: Value;
  dossierId?: Value;
  fields?: Value;
  confidence?: Value;
  /** A list of texts. */
  reasons?: Value;
  /** The platform's own checks: a list of `{ name, status, detail }`. */
  checks?: Value;
  fileName?: Value;
  url?: Value;
  batchId?: Value;
  /** How many documents a finished batch holds. */
  batchSize?: Value;
  files?: IncomingFile[];
  /** The results must be fetched from the platform before the event can be processed. */
  awaitsResults?: boolean;
}

export type IncomingFile = { name: string; contentType?: string } & (
  { bytes: Buffer } | { url: string }
);

/** An event that cannot be understood. It is recorded as failed and can be replayed. */
export class UnreadableEventError extends Error {}
