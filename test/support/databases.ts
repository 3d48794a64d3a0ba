import { join } from 'node:path';
import amqp from 'amqplib';
import Database from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { scratchFolder, uniqueName } from './scratch.ts';
import { AMQP_URL, MYSQL_URL, POSTGRES_URL } from './services.ts';

/**
 * An empty database of this test's own: `{ url, name, query }`. `query` takes standard SQL with
 * double-quoted names, and gives decimals and dates as text.
 */
export async function createDatabase(engine, ...statements) {
  const database = await { sqlite, postgres, mysql: mariadb }[engine]();
  for (const statement of statements) await database.query(statement);
  return database;
}

function sqlite() {
  const path = join(scratchFolder(), 'target.sqlite');
  const db = new Database(path);
  db.pragma('journal_mode = WAL');
  onTestFinished(() => void db.close());
  const query = async (text) => {
    const statement = db.prepare(text);
    return statement.reader ? statement.all() : (statement.run(), []);
  };
  return { url: `sqlite:${path}`, name: 'main', query };
}

async function postgres() {
  const name = uniqueName();
  const url = new URL(POSTGRES_URL);
  url.searchParams.set('options', `-csearch_path=${name}`);
  const types = new pg.TypeOverrides();
  for (const type of ['DATE', 'TIMESTAMP']) types.setTypeParser(pg.types.builtins[type], String);
  const client = new pg.Client({ connectionString: url.href, types });
  await client.connect();
  await client.query(`create schema ${name}`);
  onTestFinished(async () => {
    await client.query(`rollback; drop schema ${name} cascade`);
    await client.end();
  });
  return { url: url.href, name, query: async (text) => (await client.query(text)).rows };
}

async function mariadb() {
  const name = uniqueName();
  const options = { dateStrings: true, supportBigNumbers: true, charset: 'utf8mb4' };
  const connection = await mysql.createConnection({ uri: MYSQL_URL, ...options });
  await connection.query(`create database ${name} character set utf8mb4`);
  await connection.query(`use ${name}`);
  await connection.query(`set sql_mode = concat(@@sql_mode, ',ANSI_QUOTES'), time_zone = '+00:00'`);
  onTestFinished(async () => {
    await connection.query(`drop database ${name}`);
    await connection.end();
  });
  const url = Object.assign(new URL(MYSQL_URL), { pathname: `/${name}` }).href;
  return { url, name, query: async (text) => (await connection.query(text))[0] };
}

/** The variables that select a store of this test's own. */
export async function storeVariables(engine) {
  return engine === 'postgres' ? { DATABASE_URL: (await createDatabase('postgres')).url } : {};
}

/** The variables that select a queue of this test's own, on the shared broker. */
export function queueVariables() {
  const queue = uniqueName();
  onTestFinished(() =>
    withChannel(AMQP_URL, async (channel) => {
      for (const name of [queue, `${queue}.dead`]) await channel.deleteQueue(name);
    }),
  );
  return { AMQP_URL, AMQP_QUEUE: queue };
}

export async function withChannel(url, work) {
  const connection = await amqp.connect(url);
  try {
    const channel = await connection.createConfirmChannel();
    channel.on('error', () => undefined);
    return await work(channel);
  } finally {
    await connection.close();
  }
}
