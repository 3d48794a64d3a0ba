import type { DocumentReport, DocumentState } from '../dossier/document.ts';
import { documentStatusOf } from '../events/event-types.ts';
import { type BridgeEvent, documentKeyOf } from '../events/event.ts';
import { eventOrder, justAfter } from '../events/order.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { scopeOf } from './route-event.ts';

/**
 * What a `document.*` event says once the customer's rules have been applied. `report` holds only
 * its own facts; `view` fills the gaps from what is known, for expressions to see.
 */
export async function reportDocument(
  mapping: Mapping,
  event: BridgeEvent,
  known: DocumentState | undefined,
): Promise<{ report: DocumentReport; view: DocumentReport } | undefined> {
  const announced = documentStatusOf(event.type);
  const key = documentKeyOf(event);
  if (!announced || !key || !event.document) return undefined;

  const { source, occurredAt, dossierId, fields, batch } = event;
  const report: DocumentReport = {
    ...event.document,
    key,
    source,
    status: announced,
    order: '',
    occurredAt,
    eventId: event.deliveryId,
    dossierId,
    batchId: batch?.id,
    fields,
  };
  if (announced === 'validated' && event.origin === 'platform') {
    const verdict = await mapping.judge(scopeOf({ event, document: fill(report, event, known) }));
    report.status = verdict.status;
    report.reasons = [...report.reasons, ...verdict.reasons];
  }
  report.order = event.after
    ? justAfter(event.after)
    : eventOrder(occurredAt, report.status, event.tieBreak);
  return { report, view: fill(report, event, known) };
}

function fill(report: DocumentReport, event: BridgeEvent, known: DocumentState | undefined) {
  if (!known) return report;
  // An expiry or a decision is about the document as it stands, so it carries its values along.
  const standing = event.origin === 'bridge' ? known : undefined;
  return {
    ...report,
    type: report.type ?? known.type,
    fileName: report.fileName ?? known.fileName,
    url: report.url ?? standing?.url,
    files: report.files ?? standing?.files,
    fields: report.fields ?? standing?.fields,
    confidence: report.confidence ?? standing?.confidence,
  };
}
