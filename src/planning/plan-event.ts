import {
  applyReport,
  attachToDossier,
  type DocumentState,
  hasChanged,
} from '../dossier/document.ts';
import { applyHold, type DossierState } from '../dossier/dossier.ts';
import { tallyOf, updateTally } from '../dossier/tally.ts';
import type { EventType } from '../events/event-types.ts';
import { batchKeyOf, type BridgeEvent, documentKeyOf } from '../events/event.ts';
import { eventOrder, isOlder } from '../events/order.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { type Advance, advanceDossier, raiseDossierEvents } from './advance-dossier.ts';
import { describeDocument } from './describe-document.ts';
import { isOvertakenPoll, pairWithPoll } from './polled-result.ts';
import { routeEvent } from './route-event.ts';
import type { Workspace } from './workspace.ts';

export interface EventOutcome {
  /** The event's type once the customer's rules have been applied. */
  type: EventType;
  reasons: string[];
  dossierId?: string;
}

/**
 * Applies one event to the documents and dossiers in the workspace, and plans its writes.
 * `replayed` marks an event that has been here before.
 */
export async function planEvent(
  workspace: Workspace,
  mapping: Mapping,
  received: BridgeEvent,
  replayed = false,
): Promise<EventOutcome> {
  const key = documentKeyOf(received);
  const before = key === undefined ? undefined : workspace.documents.get(key);
  const event = before?.dossierId === undefined ? inDossierOfBatch(workspace, received) : received;
  if (isOvertakenPoll(event, before)) {
    return { type: event.type, reasons: [], dossierId: before?.dossierId };
  }
  const described = await describeDocument(mapping, event, before);
  const { polled, identity } = pairWithPoll(event, described?.report, before);
  const order = described?.report.order ?? eventOrder(event.occurredAt, undefined, event.tieBreak);

  let after = before;
  if (described) after = { ...applyReport(before, described.report), polled };
  else if (before && event.origin === 'bridge' && event.dossierId !== undefined) {
    after = attachToDossier(before, event.dossierId, order);
  }

  const changed = new Set<DossierState>();
  if (after && hasChanged(before, after)) {
    await replaceDocument(workspace, event.customer, { before, after }, changed);
  }
  const batchDossierId = applyBatch(workspace, event, after?.dossierId, changed);
  const dossierId = event.dossierId ?? after?.dossierId ?? batchDossierId;
  const dossier =
    dossierId === undefined ? undefined : workspace.dossier(event.customer, dossierId);
  if (dossier && event.requires && !isOlder(order, dossier.requires?.order)) {
    if (dossier.requires?.order !== order) changed.add(dossier);
    dossier.requires = { list: event.requires, order };
  }

  if (dossier && event.hold && applyHold(dossier, event.hold)) changed.add(dossier);

  // A replay assesses its dossier even if nothing changed, because the requirements may have.
  const touched = new Set(replayed && dossier?.version ? [...changed, dossier] : changed);
  const advances: Advance[] = [];
  for (const one of touched) {
    const change = { cause: event, changed: changed.has(one) };
    const advance = await advanceDossier(workspace, mapping, one, change);
    if (advance) advances.push(advance);
  }

  if (replayed) voidEarlierWrites(workspace, event);
  const type: EventType = described ? `document.${described.report.status}` : event.type;
  const document = described?.view;
  const routed = { ...event, type, identity };
  await routeEvent(workspace, mapping, { event: routed, order, document, dossier });

  if (key !== undefined && described && !dossier) {
    workspace.unattached.set(key, [...(workspace.unattached.get(key) ?? []), event]);
  }
  if (before && after && before.dossierId === undefined && after.dossierId !== undefined) {
    await rerouteEarlierEvents(workspace, mapping, after, event);
  }

  for (const advance of advances) await raiseDossierEvents(workspace, mapping, advance, event);
  const isLastReplay = replayed && dossier && !workspace.awaitingReplay.has(dossier.key);
  if (isLastReplay && dossier.version > 0 && !workspace.reraised.has(dossier)) {
    workspace.reraised.add(dossier);
    await raiseDossierEvents(workspace, mapping, { dossier, turned: true }, event);
  }
  return { type, reasons: document?.reasons ?? [], dossierId };
}

function inDossierOfBatch(workspace: Workspace, event: BridgeEvent): BridgeEvent {
  const dossierId = event.dossierId ?? workspace.batches.get(batchKeyOf(event) ?? '')?.dossierId;
  return dossierId === event.dossierId ? event : { ...event, dossierId };
}

async function replaceDocument(
  workspace: Workspace,
  customer: string,
  { before, after }: { before: DocumentState | undefined; after: DocumentState },
  changed: Set<DossierState>,
): Promise<void> {
  workspace.documents.set(after.key, after);
  workspace.changedDocuments.add(after.key);
  for (const id of new Set([before?.dossierId, after.dossierId])) {
    if (id === undefined) continue;
    const dossier = workspace.dossier(customer, id);
    const [left, joined] = [before, after].map((one) => (one?.dossierId === id ? one : undefined));
    if (!updateTally(dossier.tally, left, joined)) {
      dossier.tally = tallyOf(await workspace.documentsOf(dossier));
    }
    changed.add(dossier);
  }
}

/** Notes what the event says of its batch, and returns the batch's dossier. */
function applyBatch(
  workspace: Workspace,
  event: BridgeEvent,
  documentDossierId: string | undefined,
  changed: Set<DossierState>,
): string | undefined {
  const key = batchKeyOf(event);
  if (key === undefined || !event.batch) return undefined;
  const { customer, batch: reported } = event;
  const batch = workspace.batches.get(key) ?? { key, customer, id: reported.id };
  const was = JSON.stringify(batch);
  batch.dossierId ??= event.dossierId ?? documentDossierId;
  if (reported.size !== undefined) batch.size = Math.max(batch.size ?? 0, reported.size);
  if (event.type === 'batch.completed') batch.finished = true;
  if (JSON.stringify(batch) === was) return batch.dossierId;

  workspace.batches.set(key, batch);
  workspace.changedBatches.add(batch);
  if (batch.finished && batch.size !== undefined && batch.dossierId !== undefined) {
    const dossier = workspace.dossier(customer, batch.dossierId);
    const others = dossier.finishedBatches.filter(({ id }) => id !== batch.id);
    dossier.finishedBatches = [...others, { id: batch.id, size: batch.size }];
    changed.add(dossier);
  }
  return batch.dossierId;
}

/** Events that came before their document had a dossier are routed again, now with it. */
async function rerouteEarlierEvents(
  workspace: Workspace,
  mapping: Mapping,
  document: DocumentState,
  cause: BridgeEvent,
): Promise<void> {
  if (document.dossierId === undefined) return;
  const dossier = workspace.dossier(cause.customer, document.dossierId);
  const stored = await workspace.history.eventsOf(cause.customer, document);
  const earlier = [...stored, ...(workspace.unattached.get(document.key) ?? [])];
  for (const event of earlier.filter(({ deliveryId }) => deliveryId !== cause.deliveryId)) {
    const described = await describeDocument(mapping, event, document);
    if (!described) continue;
    const { status, order } = described.report;
    voidEarlierWrites(workspace, event);
    workspace.attached.set(event.deliveryId, dossier.id);
    await routeEvent(workspace, mapping, {
      event: { ...event, type: `document.${status}` },
      order,
      document: described.view,
      dossier,
    });
  }
}

function voidEarlierWrites(workspace: Workspace, event: BridgeEvent): void {
  workspace.rerouted.add(event.deliveryId);
  workspace.withdraw(
    'superseded',
    ({ eventId, kind }) =>
      eventId === event.deliveryId && (kind === 'document' || kind === 'other'),
  );
}
