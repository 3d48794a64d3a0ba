import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const DEFAULT_PORTS = { 'postgres:': 5432, 'mysql:': 3306, 'amqp:': 5672 };

/** A TCP proxy in front of `url` that can break the line. Its own `url` leads through it. */
export async function startProxy(url) {
  const upstream = new URL(url);
  const sockets = new Set();
  let mode = 'open';
  let loseAnswerTo;

  const server = createServer({ noDelay: true }, (client) => {
    if (mode === 'down') return client.resetAndDestroy();
    const port = Number(upstream.port || DEFAULT_PORTS[upstream.protocol]);
    const remote = connect({ host: upstream.hostname, port, noDelay: true });
    let doomed = false;
    client.on('data', (bytes) => {
      if (loseAnswerTo?.test(bytes.toString('latin1'))) [doomed, loseAnswerTo] = [true, undefined];
      if (mode !== 'silent') remote.write(bytes);
    });
    remote.on('data', (bytes) => {
      if (doomed) {
        proxy.answersLost++;
        remote.destroy();
      } else if (mode !== 'silent') client.write(bytes);
    });
    for (const [socket, other] of [
      [client, remote],
      [remote, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => undefined);
      socket.on('close', () => (sockets.delete(socket), other.destroySoon()));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => (cut(), void server.close()));

  const proxy = {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    answersLost: 0,
    /** Drops every connection and refuses new ones. */
    down: () => ((mode = 'down'), cut()),
    /** Keeps connections open but passes nothing. */
    silence: () => void (mode = 'silent'),
    up: () => void (mode = 'open'),
    /** Passes the next request that matches, and cuts the line instead of passing its answer. */
    loseAnswerTo: (pattern) => void (loseAnswerTo = pattern),
  };
  return proxy;
}
