import { crc32 } from 'node:zlib';
import { CompiledQuery, Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { codeOf } from '../support/errors.ts';
import { createPostgresPool } from '../support/postgres-pool.ts';
import { type Cell, toBinaryArray } from './postgres-arrays.ts';
import { PostgresSignals } from './postgres-signals.ts';
import { conflictClause, LOCK_SPACES, operand, type Session, type Store } from './store.ts';
import type { Tables } from './tables.ts';

const SILENCE_LIMIT_MS = 30_000;
// Keys share this many locks per space, so that PostgreSQL's lock table cannot overflow.
const LOCK_BUCKETS = 2048;
const LOCK_NAMESPACE = 0x44420000;
const DEADLOCK = '40P01';
const DEADLOCK_RETRIES = 5;

// The first setting frees the locks of a worker that froze in mid-transaction. Every query has an
// index, but under a burst the tables outgrow their statistics, and the planner would scan them
// or start parallel workers for a handful of lookups.
const SESSION_SETTINGS = `
  set idle_in_transaction_session_timeout = '15s';
  set default_transaction_isolation = 'read committed';
  set jit = off;
  set max_parallel_workers_per_gather = 0;
  set enable_seqscan = off;
  set enable_bitmapscan = off;
  set enable_hashjoin = off;
  set enable_mergejoin = off;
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
    oneOf: (column, values) => sql`${operand(column)} = any(${values})`,
    onePairOf: (first, second, pairs) =>
      sql`(${sql.ref(first)}, ${sql.ref(second)}) in (select * from unnest(
        ${pairs.map(([one]) => one)}::text[], ${pairs.map(([, other]) => other)}::text[]))`,
    now: () => sql`(extract(epoch from clock_timestamp()) * 1000)::bigint`,

    async insertRows(table, rows, onConflict) {
      if (rows.length === 0) return;
      const { given, source, parameters } = unnest(rows);
      const insert = `insert into ${table} (${given.join()}) select * from ${source}`;
      await run(insert + conflictClause(onConflict), parameters);
    },

    async updateRows(table, rows) {
      if (!rows[0]) return;
      const { given, source, parameters } = unnest(rows);
      const changes = Object.keys(rows[0])
        .filter((name) => name !== 'id')
        .map((name) => `${name} = ${given.includes(name) ? `sent.${name}` : 'null'}`);
      await run(
        `update ${table} set ${changes.join()} from ${source}
         where ${table}.id = sent.id and ${table}.id = any($${given.indexOf('id') + 1})`,
        parameters,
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

/** Rows as a table named `sent`. It lacks the columns that are null in every row. */
function unnest(rows: readonly object[]) {
  const columns = Object.keys(rows[0] ?? {}).flatMap((name) => {
    const array = toBinaryArray(rows.map((row) => (row as Record<string, Cell>)[name]));
    return array ? [{ name, ...array }] : [];
  });
  const given = columns.map(({ name }) => name);
  const arrays = columns.map(({ type }, index) => `$${index + 1}::${type}[]`);
  const source = `unnest(${arrays.join()}) as sent (${given.join()})`;
  return { given, source, parameters: columns.map(({ bytes }) => bytes) };
}
