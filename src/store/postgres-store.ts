import { crc32 } from 'node:zlib';
import { CompiledQuery, Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { codeOf } from '../support/errors.ts';
import { createPostgresPool } from '../support/postgres-pool.ts';
import { PostgresSignals } from './postgres-signals.ts';
import { conflictClause, LOCK_SPACES, type Session, type Store } from './store.ts';
import type { Tables } from './tables.ts';

const SILENCE_LIMIT_MS = 30_000;
const MAX_PARAMETERS = 60_000;
// Keys share this many locks per space, so that PostgreSQL's lock table cannot overflow.
const LOCK_BUCKETS = 2048;
const LOCK_NAMESPACE = 0x44420000;
const DEADLOCK = '40P01';
const DEADLOCK_RETRIES = 5;

// The first setting frees the locks of a worker that froze in mid-transaction.
const SESSION_SETTINGS = `
  set idle_in_transaction_session_timeout = '15s';
  set default_transaction_isolation = 'read committed';
  set jit = off;
  select set_config('synchronous_commit', 'on', false)
    where current_setting('synchronous_commit') = 'off'`;

export function createPostgresStore(connectionString: string): Store {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = createPostgresPool(
    { connectionString, types, max: 12 },
    SILENCE_LIMIT_MS,
    SESSION_SETTINGS,
  );
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  const signals = new PostgresSignals(pool);

  return {
    ...sessionOn(db),
    async transaction(work) {
      for (let attempt = 0; ; attempt++) {
        try {
          return await db.transaction().execute((inside) => work(sessionOn(inside)));
        } catch (error) {
          if (codeOf(error) !== DEADLOCK || attempt === DEADLOCK_RETRIES) throw error;
        }
      }
    },
    signal: (signal) => signals.send(signal),
    onSignal: (listener) => signals.subscribe(listener),
    async close() {
      signals.close();
      await pool.end();
    },
  };
}

function sessionOn(db: Kysely<Tables>): Session {
  const run = (text: string, parameters: unknown[]) =>
    db.executeQuery(CompiledQuery.raw(text, parameters));
  return {
    engine: 'postgres',
    db,
    oneOf: (column, values) => sql`${sql.ref(column)} = any(${values})`,
    now: () => sql`(extract(epoch from clock_timestamp()) * 1000)::bigint`,

    async insertRows(table, rows, onConflict) {
      const columns = Object.keys(rows[0] ?? {});
      const rowsPerStatement = Math.floor(MAX_PARAMETERS / columns.length);
      for (let start = 0; start < rows.length; start += rowsPerStatement) {
        const parameters: unknown[] = [];
        const tuples = rows.slice(start, start + rowsPerStatement).map(
          (row) =>
            `(${Object.values(row)
              .map((value) => `$${parameters.push(value)}`)
              .join()})`,
        );
        await run(
          `insert into ${table} (${columns.join()}) values ${tuples.join()}${conflictClause(onConflict)}`,
          parameters,
        );
      }
    },

    async updateRows(table, rows) {
      if (!rows[0]) return;
      const columns = Object.keys(rows[0]).filter((name) => name !== 'id');
      await run(
        `update ${table} set ${columns.map((name) => `${name} = changed.${name}`).join()}
         from json_populate_recordset(null::${table}, $1) changed
         where ${table}.id = changed.id and ${table}.id = any($2)`,
        [JSON.stringify(rows), rows.map(({ id }) => id)],
      );
    },

    async lock(space, keys) {
      if (keys.length === 0) return;
      const buckets = new Set(keys.map((key) => crc32(key) % LOCK_BUCKETS));
      await run('select count(pg_advisory_xact_lock($1, bucket)) from unnest($2::int[]) bucket', [
        LOCK_NAMESPACE + LOCK_SPACES.indexOf(space),
        [...buckets].sort((a, b) => a - b),
      ]);
    },
  };
}
