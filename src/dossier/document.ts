import type { DocumentStatus } from '../events/event-types.ts';
import type { DocumentFacts } from '../events/event.ts';
import { isOlder, type Order } from '../events/order.ts';
import type { Value } from '../values/value.ts';

/** Facts that not every event repeats. Each keeps the value of the newest event that had one. */
const LASTING = [
  'dossierId',
  'batchId',
  'type',
  'fields',
  'fileName',
  'url',
  'files',
  'finding',
] as const;
type Lasting = (typeof LASTING)[number];

/** A document as one event describes it. */
export interface DocumentReport extends DocumentFacts {
  key: string;
  source: string;
  status: DocumentStatus;
  order: Order;
  occurredAt: string;
  /** The stored event that gave the status. */
  eventId: string;
  dossierId?: string;
  batchId?: string;
  fields?: Value;
  expiresAt?: number;
}

/** A document as all its events describe it, whatever order they came in. */
export interface DocumentState extends DocumentReport {
  /**
   * The order of its newest event other than an expiry: an old document running out must not
   * count as newer than its replacement.
   */
  recency?: Order;
  /** Set if a result was polled: that event, and the webhook that has since repeated it. */
  polled?: { eventId: string; identity: string; status: DocumentStatus; webhook?: string };
  /** The order behind each lasting fact, where it is not `order`. */
  since: Partial<Record<Lasting, Order>>;
}

export function applyReport(
  known: DocumentState | undefined,
  report: DocumentReport,
): DocumentState {
  const newest = known && isOlder(report.order, known.order) ? known : report;
  const keepsRecency = report.status === 'expired' || isOlder(report.order, known?.recency);
  const recency = keepsRecency ? known?.recency : report.order;
  return mergeLasting({ ...newest, recency, since: {} }, known, report);
}

export function attachToDossier(known: DocumentState, dossierId: string, order: Order) {
  return mergeLasting({ ...known, since: {} }, known, { dossierId, order });
}

function mergeLasting(
  next: DocumentState,
  known: DocumentState | undefined,
  report: Partial<DocumentReport> & { order: Order },
): DocumentState {
  for (const fact of LASTING) {
    const knownSince = known?.[fact] === undefined ? undefined : (known.since[fact] ?? known.order);
    const reportWins = report[fact] !== undefined && !isOlder(report.order, knownSince);
    const since = reportWins ? report.order : knownSince;
    Object.assign(next, { [fact]: reportWins ? report[fact] : known?.[fact] });
    if (since !== undefined && since !== next.order) next.since[fact] = since;
  }
  return next;
}

export function hasChanged(before: DocumentState | undefined, after: DocumentState): boolean {
  if (!before) return true;
  const facts = [
    ...LASTING,
    'status',
    'order',
    'recency',
    'reasons',
    'expiresAt',
    'since',
    'polled',
  ] as const;
  return facts.some((fact) => JSON.stringify(before[fact]) !== JSON.stringify(after[fact]));
}

export function recencyOf(document: DocumentState): Order {
  return document.recency ?? document.order;
}
