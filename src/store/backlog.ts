import { sql } from 'kysely';
import { FAILED_EVENTS } from './list-events.ts';
import type { Session } from './store.ts';

const count = sql<number>`count(*)`.as('count');

/** Counts all unfinished work. Each query reads a partial index, so history costs it nothing. */
export async function readBacklog({ db }: Session) {
  const events = db
    .selectFrom('bridge_events')
    .select(['customer', 'status', count])
    .groupBy(['customer', 'status']);
  // One after another, which leaves the other connections to intake.
  return {
    inbox: (await db.selectFrom('bridge_inbox').select(count).executeTakeFirstOrThrow()).count,
    dueEvents: await events.where('due_at', 'is not', null).execute(),
    failedEvents: await events.where(FAILED_EVENTS).execute(),
    writes: await db
      .selectFrom('bridge_writes')
      .select(['target_key', 'status', count, sql<number>`min(updated_at)`.as('since')])
      .where('finished_at', 'is', null)
      .groupBy(['target_key', 'status'])
      .execute(),
    review: await db
      .selectFrom('bridge_documents')
      .select(['customer', count])
      .where('status', '=', sql.lit('review'))
      .groupBy('customer')
      .execute(),
    targets: await db.selectFrom('bridge_targets').selectAll().orderBy('key').execute(),
  };
}

export type Backlog = Awaited<ReturnType<typeof readBacklog>>;
