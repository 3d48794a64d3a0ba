import type { DocumentReport, DocumentState } from '../dossier/document.ts';
import type { Envelope } from '../events/envelope.ts';
import type { BridgeEvent } from '../events/event.ts';
import { internalEnvelope } from '../events/internal-event.ts';
import { justAfter } from '../events/order.ts';
import { digest } from '../support/digest.ts';
import type { Value } from '../values/value.ts';

const EXPIRY = 'document.expired';

export function isDue<Document extends DocumentReport>(
  document: Document,
  now: number,
): document is Document & { expiresAt: number } {
  return document.status === 'validated' && (document.expiresAt ?? Infinity) <= now;
}

/** The event that ends a document's validity. It is the same event however often it is raised. */
export function expiryEnvelope(
  customer: string,
  { id, source, order, expiresAt }: DocumentReport & { expiresAt: number },
  payload: Value | undefined,
): Envelope {
  return internalEnvelope(customer, source, {
    id: `expiry/${digest(JSON.stringify([id, order, expiresAt]))}`,
    type: EXPIRY,
    name: EXPIRY,
    time: new Date(expiresAt).toISOString(),
    documentId: id,
    after: order,
    payload,
  });
}

/** Holds a report against the calendar, and against an expiry that has been raised before. */
export function settleExpiry(
  report: DocumentReport,
  event: BridgeEvent,
  known: DocumentState | undefined,
  now: number,
): DocumentReport {
  const isExpiry = event.origin === 'bridge' && event.name === EXPIRY;
  if (isExpiry && known?.status === 'validated' && known.order.startsWith(event.after ?? '-')) {
    // A replay under a mended mapping may have moved the date since this expiry was raised.
    const time = Math.max(now, Date.parse(event.occurredAt));
    return isDue(known, time) && report.order >= known.order ? report : known;
  }
  if (report.status !== 'validated') return report;

  const hasExpiredSince =
    known?.status === 'expired' && known.order.startsWith(justAfter(report.order));
  if (isDue(report, now)) return hasExpiredSince ? report : { ...report, status: 'expired' };
  // Replayed under a mapping that gives it longer, it takes the place of its own expiry.
  return hasExpiredSince ? { ...report, order: known.order } : report;
}
