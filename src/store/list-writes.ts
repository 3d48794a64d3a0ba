import { sql } from 'kysely';
import type { Session } from './store.ts';
import type { WriteStatus } from './tables.ts';

interface WritesPage {
  status?: WriteStatus;
  limit: number;
  cursor?: number;
}

/** A customer's writes, newest first. `next` is the cursor of the following page. */
export async function listWrites(session: Session, customer: string, page: WritesPage) {
  const { status, limit, cursor } = page;
  let query = session.db.selectFrom('bridge_writes').selectAll().where('customer', '=', customer);
  if (status) query = query.where('status', '=', sql.lit(status));
  if (cursor !== undefined) query = query.where('id', '<', cursor);
  const rows = await query
    .orderBy('id', 'desc')
    .limit(limit + 1)
    .execute();
  const items = rows.slice(0, limit).map((row) => ({
    id: row.id,
    route: row.route,
    target: row.target,
    object: row.object,
    status: row.status,
    error: row.error,
    code: row.error_code,
    attempts: row.attempts,
    eventId: row.event_id,
    eventType: row.event_type,
    documentId: row.document_id,
    dossierId: row.dossier_id,
    mappingVersion: row.mapping_version,
    reference: row.reference,
    updatedAt: new Date(row.updated_at).toISOString(),
  }));
  return { items, next: rows.length > limit ? String(items.at(-1)?.id) : null };
}
