import type { DocumentReport, DocumentState } from '../dossier/document.ts';
import type { BridgeEvent } from '../events/event.ts';
import { isOlder } from '../events/order.ts';

/** A polled result only stands in for a webhook, so it counts for nothing once one has come. */
export function isOvertakenPoll(event: BridgeEvent, known: DocumentState | undefined): boolean {
  if (!event.polled || !known || known.status === 'pending') return false;
  return known.polled?.identity !== event.identity;
}

/**
 * Gives a late webhook the identity of the polled result that it repeats. Its values still reach
 * records, but its messages are those of the polled result, and so are not sent again.
 */
export function pairWithPoll(
  { identity, deliveryId, origin, polled: isPolled }: BridgeEvent,
  report: DocumentReport | undefined,
  known: DocumentState | undefined,
): { identity: string; polled: DocumentState['polled'] } {
  const polled = known?.polled;
  if (report && isPolled) {
    const { status } = report;
    return { identity, polled: { ...polled, eventId: deliveryId, identity, status } };
  }
  if (!report || !polled || origin !== 'platform') return { identity, polled };

  const followsAnother = known.eventId !== polled.eventId && !isOlder(report.order, known.order);
  const isFirstRepeat = !polled.webhook && report.status === polled.status && !followsAnother;
  return isFirstRepeat || polled.webhook === identity
    ? { identity: polled.identity, polled: { ...polled, webhook: identity } }
    : { identity, polled };
}
