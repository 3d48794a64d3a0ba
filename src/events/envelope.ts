import { v7 as timeOrderedId } from 'uuid';

/** A request as it was accepted: what travels through the queue and is kept in the store. */
export interface Envelope {
  /** Unique to this delivery, and rising within a process. Becomes the stored event's id. */
  id: string;
  customer: string;
  source: string;
  /** `bridge` marks an event the service raised itself; see internal-event.ts. */
  origin: 'platform' | 'bridge';
  receivedAt: number;
  /** Only the headers that the platform's reader needs; never a credential. */
  headers: Record<string, string>;
  body: Buffer;
}

/** Among `headers`, marks a result that was polled. No request can carry a header of this name. */
export const POLLED = ':polled';

export function createEnvelope(content: Omit<Envelope, 'id' | 'receivedAt'>): Envelope {
  return { id: timeOrderedId(), receivedAt: Date.now(), ...content };
}
