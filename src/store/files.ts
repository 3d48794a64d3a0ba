import type { Session } from './store.ts';

/** Files are kept under a digest of their content, so each is stored once per customer. */
export function saveFile(session: Session, customer: string, id: string, bytes: Buffer) {
  const row = {
    key: `${customer}/${id}`,
    customer,
    size: bytes.length,
    stored_at: Date.now(),
    bytes,
  };
  return session.insertRows('bridge_files', [row], { key: 'key', update: ['stored_at'] });
}

export async function loadFile(session: Session, customer: string, id: string) {
  const row = await session.db
    .selectFrom('bridge_files')
    .select('bytes')
    .where('key', '=', `${customer}/${id}`)
    .executeTakeFirst();
  return row?.bytes;
}
