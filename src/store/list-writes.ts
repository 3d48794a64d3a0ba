import { type Expression, sql, type SqlBool } from 'kysely';
import { type Page, pageOf } from './page.ts';
import type { Session } from './store.ts';
import type { WriteStatus } from './tables.ts';

export const FINISHED_STATUSES = ['done', 'superseded', 'cancelled', 'discarded'] as const;

export interface WriteFilter {
  status?: WriteStatus;
  dossierId?: string;
  ids?: number[];
  target?: string;
  route?: string;
  code?: string;
  /** Null matches causes that name no field. */
  field?: string | null;
}

export function writeCondition(session: Session, customer: string, filter: WriteFilter) {
  const { status, dossierId, ids, target, route, code, field } = filter;
  const wanted = { customer, dossier_id: dossierId, target, route, error_code: code };
  const terms: Expression<unknown>[] = Object.entries({ ...wanted, error_field: field })
    .filter(([, value]) => value !== undefined)
    .map(
      ([column, value]) =>
        sql`${sql.ref(column)} ${value === null ? sql`is null` : sql`= ${value}`}`,
    );
  // Spelt out, because SQLite uses a partial index only then.
  if (status) terms.push(sql`status = ${sql.lit(status)}`);
  if (ids) terms.push(session.oneOf('id', ids));
  return sql<SqlBool>`${sql.join(terms, sql` and `)}`;
}

/**
 * A customer's writes, newest first. Purged writes are listed only by dossier, and a filter on
 * target or cause looks at unfinished writes only: no index would find the others quickly.
 */
export async function listWrites(
  session: Session,
  customer: string,
  { limit, cursor, ...filter }: WriteFilter & Page<number>,
) {
  // Sorting by `id + 0` keeps the planner from walking the primary key through the whole table.
  const newest = (which: WriteFilter, also: Expression<SqlBool>, order = sql`id + 0`) =>
    session.db
      .selectFrom('bridge_writes')
      .select('id')
      .where(writeCondition(session, customer, which))
      .where(also)
      .$if(cursor !== undefined, (query) => query.where(order, '<', cursor))
      .orderBy(order, 'desc')
      .limit(limit + 1)
      .execute();

  const { status, dossierId, target, route, code, field } = filter;
  const finished = FINISHED_STATUSES.filter((one) => (status ?? one) === one);
  const searches = [];
  if (dossierId !== undefined) searches.push(newest(filter, sql`true`));
  else if (status === 'failed') searches.push(newest(filter, sql`true`, sql`id`));
  else {
    if (!status || finished.length === 0) searches.push(newest(filter, sql`finished_at is null`));
    for (const one of (target ?? route ?? code ?? field) ? [] : finished) {
      const kept = sql<SqlBool>`finished_at is not null and content is not null`;
      searches.push(newest({ status: one }, kept, sql`id`));
    }
  }
  const ids = (await Promise.all(searches)).flat().map(({ id }) => id);
  const rows = await session.db
    .selectFrom('bridge_writes')
    .selectAll()
    .where(session.oneOf('id', ids))
    .orderBy('id', 'desc')
    .limit(limit + 1)
    .execute();
  return pageOf(rows, limit, ({ id }) => id);
}

export function findWrite(session: Session, customer: string, id: number) {
  return session.db
    .selectFrom('bridge_writes')
    .selectAll()
    .where(writeCondition(session, customer, { ids: [id] }))
    .executeTakeFirst();
}

/** Oldest first. */
export function writesOfDossier(session: Session, customer: string, dossierId: string) {
  return session.db
    .selectFrom('bridge_writes')
    .selectAll()
    .where(writeCondition(session, customer, { dossierId }))
    .orderBy(sql`id + 0`)
    .execute();
}
