import type { DocumentReport, DocumentState } from '../dossier/document.ts';
import { documentStatusOf } from '../events/event-types.ts';
import { type BridgeEvent, documentKeyOf } from '../events/event.ts';
import { eventOrder, justAfter } from '../events/order.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { settleExpiry } from './expiry.ts';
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
  if (announced === 'expired') report.expiresAt = known?.expiresAt;
  if (announced === 'validated') await applyChecks(mapping, report, event, known);
  report.order = event.after
    ? justAfter(event.after)
    : eventOrder(occurredAt, report.status, event.tieBreak);
  const standing = settleExpiry(report, event, known, mapping.now());
  return { report: standing, view: fill(standing, event, known) };
}

/** Rules and expiry. An operator's approval overrules the rules, but not the calendar. */
async function applyChecks(
  mapping: Mapping,
  report: DocumentReport,
  event: BridgeEvent,
  known: DocumentState | undefined,
): Promise<void> {
  const scope = scopeOf({ event, document: fill(report, event, known) });
  const { expiresAt, fault } = (await mapping.expiry?.(scope)) ?? {};
  if (event.origin === 'bridge') {
    report.expiresAt = expiresAt ?? known?.expiresAt;
    return;
  }
  const { status, reasons } = await mapping.judge(scope);
  report.expiresAt = expiresAt;
  report.status = fault && status === 'validated' ? 'review' : status;
  report.reasons = [...report.reasons, ...reasons, ...(fault ? [fault] : [])];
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
