import { targetKey } from '../../events/event.ts';
import type { Workspace } from '../../planning/workspace.ts';
import { addAuditEntries } from '../../store/audit.ts';
import { releaseWaiting } from '../../store/dispatch-writes.ts';
import { saveBatches, saveDocuments, saveDossiers } from '../../store/dossier-state.ts';
import { setEventDossier } from '../../store/events.ts';
import {
  cancelCompletions,
  insertWrites,
  supersedeDossierWrites,
  supersedeWritesOfEvents,
} from '../../store/plan-writes.ts';
import type { Session } from '../../store/store.ts';

/** Saves what a batch changed, and returns the targets that now have work. */
export async function saveWorkspace(session: Session, workspace: Workspace): Promise<Set<string>> {
  const { documents, changedDocuments, transitions, rerouted, writes } = workspace;
  await saveDocuments(
    session,
    [...changedDocuments].flatMap((key) => documents.get(key) ?? []),
  );
  await saveDossiers(session, [...workspace.changedDossiers]);
  await saveBatches(session, [...workspace.changedBatches]);
  await addAuditEntries(
    session,
    transitions.map(({ dossier, type, version, eventId }) => ({
      customer: dossier.customer,
      dossierId: dossier.id,
      action: type,
      eventId,
      detail: { version },
    })),
  );
  for (const [eventId, dossierId] of workspace.attached) {
    await setEventDossier(session, eventId, dossierId);
  }

  // Old writes are retired before the new ones go in, which the same conditions would match.
  const retired = rerouted.size > 0 ? await supersedeWritesOfEvents(session, [...rerouted]) : [];
  for (const { dossier, type } of transitions) {
    if (type === 'dossier.reopened') await cancelCompletions(session, dossier);
  }
  for (const dossier of workspace.reraised) await supersedeDossierWrites(session, dossier);
  await insertWrites(session, writes);

  const retiredByTarget = Map.groupBy(retired, (row) => row.target_key);
  for (const [target, rows] of retiredByTarget) {
    await releaseWaiting(
      session,
      target,
      rows.flatMap((row) => row.dossier_id ?? []),
    );
  }
  const written = writes.map(({ customer, target }) => targetKey(customer, target));
  return new Set([...written, ...retiredByTarget.keys()]);
}
