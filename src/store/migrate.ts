import { sql } from 'kysely';
import { UserError } from '../support/errors.ts';
import { core } from './migrations/001-core.ts';
import { operations } from './migrations/002-operations.ts';
import { noticesAndUploads } from './migrations/003-notices-and-uploads.ts';
import type { EngineName, Store } from './store.ts';

/** The column types that differ between the engines. */
export interface ColumnTypes {
  /** Text compared byte by byte. */
  name: string;
  bytes: string;
  serial: string;
}

export interface Migration {
  number: number;
  statements(types: ColumnTypes, engine: EngineName): string[];
}

/** One that has been released never changes. */
const MIGRATIONS: readonly Migration[] = [core, operations, noticesAndUploads];

const COLUMN_TYPES: Record<EngineName, ColumnTypes> = {
  sqlite: { name: 'text', bytes: 'blob', serial: 'integer primary key autoincrement' },
  postgres: {
    name: 'text collate "C"',
    bytes: 'bytea',
    serial: 'bigint generated always as identity primary key',
  },
};

/** Brings the store up to date in one locked transaction, so that processes may start together. */
export async function migrate(store: Store): Promise<void> {
  await store.transaction(async (session) => {
    const { db } = session;
    await session.lock('migrations', ['all']);
    await sql`create table if not exists bridge_migrations (
      number integer primary key, applied_at bigint not null)`.execute(db);
    const rows = await db.selectFrom('bridge_migrations').select('number').execute();
    const applied = new Set(rows.map(({ number }) => number));
    if (applied.difference(new Set(MIGRATIONS.map(({ number }) => number))).size > 0) {
      throw new UserError('the store was written by a newer dossier-bridge; upgrade this one');
    }
    for (const migration of MIGRATIONS.filter(({ number }) => !applied.has(number))) {
      for (const statement of migration.statements(COLUMN_TYPES[store.engine], store.engine)) {
        await sql.raw(statement).execute(db);
      }
      await session.insertRows('bridge_migrations', [
        { number: migration.number, applied_at: Date.now() },
      ]);
    }
  });
}
