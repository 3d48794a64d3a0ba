import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import amqp from 'amqplib';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { freePort } from './free-port.ts';
import { findProgram } from './services.ts';

// Servers of a test's own, on other ports, that it may kill. Each has `url`, `start`, `kill` and
// `remove`. The fault run uses them too, so nothing here imports the test runner.

const START_LIMIT_MS = 180_000;
const run = promisify(execFile);

function supervise(folder, launch, probe) {
  let child;
  let output = '';
  const isRunning = () => child && child.exitCode === null && child.signalCode === null;
  // It has a process group of its own, so it would outlive an interrupted run.
  const endWithUs = () => isRunning() && process.kill(-child.pid, 'SIGTERM');
  process.on('exit', endWithUs);
  const server = {
    async start() {
      const deadline = Date.now() + START_LIMIT_MS;
      for (;;) {
        // After a kill, the old server's children may hold its files for a moment.
        if (!isRunning()) {
          child = launch({ detached: true, cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
          for (const stream of [child.stdout, child.stderr]) {
            stream.on('data', (text) => (output = (output + text).slice(-4000)));
          }
        }
        if (
          await probe().then(
            () => true,
            () => false,
          )
        )
          return server;
        if (Date.now() > deadline) throw new Error(`the server did not start:\n${output}`);
        await sleep(200);
      }
    },
    async kill(signal = 'SIGKILL') {
      if (!isRunning()) return;
      const exited = once(child, 'exit');
      process.kill(-child.pid, signal);
      await exited;
    },
    async remove() {
      await server.kill();
      process.off('exit', endWithUs);
      rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
    },
  };
  return server;
}

const newFolder = () => mkdtempSync(join(tmpdir(), 'dossier-bridge-server-'));

/** One broker, or a cluster of `count`. Each node also has `ctl(...args)`. */
export async function startRabbitMq(count = 1) {
  const mapperPort = String(await freePort());
  const mapper = spawn(findProgram('epmd'), ['-port', mapperPort, '-address', '127.0.0.1'], {
    stdio: 'ignore',
  });
  process.on('exit', () => mapper.kill());
  const names = Array.from({ length: count }, (_, index) => `bridge${index}@localhost`);
  const nodes = [];
  const remove = async () => {
    for (const node of nodes) await node.remove();
    mapper.kill();
  };
  try {
    for (const name of names) {
      nodes.push(await rabbitNode(name, names, mapperPort));
      await nodes.at(-1).start();
    }
  } catch (error) {
    await remove();
    throw error;
  }
  return { ...nodes[0], nodes, remove };
}

async function rabbitNode(name, names, mapperPort) {
  const folder = newFolder();
  const port = await freePort();
  const peers = names.map(
    (peer, index) => `cluster_formation.classic_config.nodes.${index} = ${peer}`,
  );
  const config = [
    `listeners.tcp.default = 127.0.0.1:${port}`,
    'distribution.listener.interface = 127.0.0.1',
    'cluster_formation.peer_discovery_backend = classic_config',
    'cluster_formation.discovery_retry_limit = 1',
    ...peers,
  ];
  writeFileSync(join(folder, 'rabbitmq.conf'), `${config.join('\n')}\n`);
  writeFileSync(join(folder, 'plugins'), '[].');
  writeFileSync(join(folder, '.erlang.cookie'), `cookie${mapperPort}`, { mode: 0o400 });
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    LANG: 'C.UTF-8',
    ERL_EPMD_PORT: mapperPort,
    RABBITMQ_NODENAME: name,
    RABBITMQ_NODE_PORT: String(port),
    RABBITMQ_NODE_IP_ADDRESS: '127.0.0.1',
    RABBITMQ_DIST_PORT: String(await freePort()),
    RABBITMQ_CONF_ENV_FILE: join(folder, 'none'),
    RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: join(folder, 'log'),
  };
  const url = `amqp://guest:guest@127.0.0.1:${port}`;
  const node = supervise(
    folder,
    (options) => spawn(findProgram('rabbitmq-server'), [], { ...options, env }),
    async () => (await amqp.connect(url, { timeout: 5000 })).close(),
  );
  const ctl = async (...args) => (await run(findProgram('rabbitmqctl'), args, { env })).stdout;
  return Object.assign(node, { name, url, ctl });
}

function writeTlsFiles(folder, tls) {
  for (const name of tls ? ['cert', 'key'] : []) {
    writeFileSync(join(folder, `${name}.pem`), tls[name], { mode: 0o600 });
  }
}

/** With `tls` (`{ cert, key }`) it accepts only encrypted connections. */
export async function startPostgres({ tls, settings: further } = {}) {
  const folder = newFolder();
  const port = await freePort();
  writeTlsFiles(folder, tls);
  writeFileSync(
    join(folder, 'hba.conf'),
    `${tls ? 'hostssl' : 'host'} all all 127.0.0.1/32 trust\n`,
  );
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
  for (const name of user.uid ? ['.', ...readdirSync(folder)] : []) {
    chownSync(join(folder, name), user.uid, user.gid);
  }
  const data = join(folder, 'data');
  const init = ['-D', data, '-U', 'postgres', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await run(findProgram('initdb'), init, { ...user, cwd: folder });
  const settings = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    hba_file: join(folder, 'hba.conf'),
    ...further,
    ...(tls && { ssl: 'on', ssl_cert_file: '../cert.pem', ssl_key_file: '../key.pem' }),
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  async function query(text) {
    const client = new pg.Client({ connectionString: url, ssl: tls && { ca: tls.ca } });
    client.on('error', () => undefined);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  const server = supervise(
    folder,
    (options) => spawn(findProgram('postgres'), ['-D', data, ...flags], { ...options, ...user }),
    () => query('select 1'),
  );
  // SIGQUIT is PostgreSQL's own crash: no checkpoint, and unlike SIGKILL it takes its children along.
  const { kill } = server;
  return Object.assign(server, { url, query, kill: () => kill('SIGQUIT') }).start();
}

/** With `tls` (`{ cert, key, ca }`) it accepts only encrypted connections. */
export async function startMariaDb({ tls } = {}) {
  const folder = newFolder();
  const port = await freePort();
  writeTlsFiles(folder, tls);
  const common = ['--no-defaults', `--datadir=${folder}/data`, '--innodb-log-file-size=4M'];
  if (process.getuid() === 0) common.push('--user=root');
  await run(findProgram('mariadb-install-db'), [
    ...common,
    '--auth-root-authentication-method=normal',
  ]);
  const flags = [`--port=${port}`, '--bind-address=127.0.0.1', `--socket=${folder}/socket`];
  if (tls) {
    flags.push(`--ssl-cert=${folder}/cert.pem`, `--ssl-key=${folder}/key.pem`);
    flags.push('--require-secure-transport=ON');
  }
  const url = `mysql://root@127.0.0.1:${port}/test`;
  async function query(text) {
    const connection = await mysql.createConnection({ uri: url, ssl: tls && { ca: tls.ca } });
    return (await connection.query(text).finally(() => connection.end()))[0];
  }
  const server = supervise(
    folder,
    (options) => spawn(findProgram('mariadbd'), [...common, ...flags], options),
    () => query('select 1'),
  );
  return Object.assign(server, { url, query }).start();
}
