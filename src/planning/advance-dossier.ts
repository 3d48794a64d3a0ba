import { assess, type Checklist } from '../dossier/assess.ts';
import type { DocumentState } from '../dossier/document.ts';
import type { DossierState } from '../dossier/dossier.ts';
import { dossierView } from '../dossier/views.ts';
import type { BridgeEvent } from '../events/event.ts';
import { dossierOrder, sortableTime } from '../events/order.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { routeEvent } from './route-event.ts';
import type { Workspace } from './workspace.ts';

export interface Advance {
  dossier: DossierState;
  /** Whether it completed or reopened. */
  turned: boolean;
}

/** What this dossier needs: its own requirements, or the mapping's as they apply to it. */
export async function checklistOf(
  { checklist, checklistFor }: Mapping,
  dossier: DossierState,
  loadDocuments: () => Promise<DocumentState[]>,
): Promise<Checklist> {
  const own = dossier.requires?.list;
  if (own?.length) return { requires: own, optional: checklist.optional };
  if (!checklistFor) return checklist;
  const { id, documents } = dossierView(dossier, await loadDocuments());
  return checklistFor({ dossier: { id, documents } });
}

/** Assesses a dossier again. Gives it a new version if `changed`, or if the outcome differs. */
export async function advanceDossier(
  workspace: Workspace,
  mapping: Mapping,
  dossier: DossierState,
  { cause, changed }: { cause: BridgeEvent; changed: boolean },
): Promise<Advance | undefined> {
  const checklist = await checklistOf(mapping, dossier, () => workspace.documentsOf(dossier));
  const { status, missing, note } = assess(dossier, checklist);
  const turned = status !== dossier.status;
  const isSame = missing.join() === dossier.missing.join() && note === dossier.note;
  if (!changed && !turned && isSame) return undefined;

  // An expiry takes the place of the event it follows, so it must not move the clock either.
  if (!cause.after && sortableTime(cause.occurredAt) > sortableTime(dossier.clock)) {
    dossier.clock = cause.occurredAt;
  }
  Object.assign(dossier, { status, missing, note, version: dossier.version + 1 });
  workspace.changedDossiers.add(dossier);
  if (!turned) return { dossier, turned };

  const { version, clock, customer, id } = dossier;
  const occurredAt = cause.after ? cause.occurredAt : clock;
  dossier.completedAt = status === 'complete' ? occurredAt : undefined;
  dossier.transition = { order: dossierOrder(dossier, 1), version, occurredAt };
  workspace.transitions.push({
    dossier,
    type: transitionType(dossier),
    version,
    eventId: cause.deliveryId,
  });
  if (status === 'open') {
    workspace.withdraw(
      'cancelled',
      (write) =>
        write.kind === 'completion' && write.customer === customer && write.dossierId === id,
    );
  }
  return { dossier, turned };
}

/** Routes `dossier.updated` and, if it `turned`, the completion or reopening. */
export async function raiseDossierEvents(
  workspace: Workspace,
  mapping: Mapping,
  { dossier, turned }: Advance,
  cause: BridgeEvent,
): Promise<void> {
  const raise = (
    type: BridgeEvent['type'],
    { order, version, occurredAt }: NonNullable<DossierState['transition']>,
  ) => {
    const id = `${dossier.id}/${type}/${version}`;
    // Nothing of the cause shows: which event tipped the dossier depends on arrival order.
    const event: BridgeEvent = {
      deliveryId: cause.deliveryId,
      // Not the id, which a dossier that was erased and begun again would repeat.
      identity: order,
      id,
      customer: cause.customer,
      source: 'dossier',
      origin: 'bridge',
      type,
      name: type,
      occurredAt,
      receivedAt: cause.receivedAt,
      tieBreak: id,
      payload: {},
    };
    return routeEvent(workspace, mapping, { event, order, dossier });
  };
  const { version, clock, transition } = dossier;
  await raise('dossier.updated', { order: dossierOrder(dossier, 0), version, occurredAt: clock });
  if (turned && transition) await raise(transitionType(dossier), transition);
}

function transitionType({ status }: DossierState) {
  return status === 'complete' ? 'dossier.completed' : 'dossier.reopened';
}
