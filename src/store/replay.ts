import { type Expression, sql, type SqlBool } from 'kysely';
import type { Store } from './store.ts';

export type ReplaySelection = { failed: true } | { dossierId: string } | { since: number };

/** Which stored events a replay covers. `failed` includes events with a failed write. */
export function replayCondition(customer: string, selection: ReplaySelection): Expression<SqlBool> {
  const replayable = sql`customer = ${customer} and body is not null and status <> 'fetching'`;
  if ('dossierId' in selection) return sql`${replayable} and dossier_id = ${selection.dossierId}`;
  if ('since' in selection) return sql`${replayable} and received_at >= ${selection.since}`;
  return sql`${replayable} and (status = 'failed' or id in (
    select event_id from bridge_writes where customer = ${customer} and status = 'failed'))`;
}

/** Has workers evaluate stored events again, with the mapping then in force. Returns how many. */
export async function requestReplay(store: Store, customer: string, selection: ReplaySelection) {
  const { numUpdatedRows } = await store.transaction(({ db }) =>
    db
      .updateTable('bridge_events')
      .set({ status: 'pending', due_at: Date.now(), attempts: 0 })
      .where(replayCondition(customer, selection))
      .executeTakeFirstOrThrow(),
  );
  store.signal('events');
  return Number(numUpdatedRows);
}
