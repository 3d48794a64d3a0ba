import { Socket } from 'node:net';
import pg from 'pg';

const CONNECT_TIMEOUT_MS = 5_000;

/** A pool that outlives server restarts and drops a connection that goes silent while in use. */
export function createPostgresPool(config: pg.PoolConfig, silenceMs: number): pg.Pool {
  const pool = new pg.Pool({
    application_name: 'dossier-bridge',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    ...config,
  });
  // Without listeners a lost connection ends the process; the query that needed it rejects anyway.
  pool.on('error', () => undefined);
  pool.on('connect', (client) => {
    client.on('error', () => undefined);
    const socket = socketOf(client);
    socket?.on('timeout', () => {
      socket.destroy(new Error(`PostgreSQL did not answer within ${silenceMs} ms`));
    });
  });
  pool.on('acquire', (client) => socketOf(client)?.setTimeout(silenceMs));
  pool.on('release', (_error, client) => socketOf(client)?.setTimeout(0));
  return pool;
}

function socketOf(client: pg.PoolClient): Socket | undefined {
  const { stream } = client.connection;
  return stream instanceof Socket ? stream : undefined;
}
