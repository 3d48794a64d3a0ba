import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const DEFAULT_PORTS = { 'postgres:': 5432, 'mysql:': 3306, 'amqp:': 5672 };

/** A TCP proxy in front of `url` that can break the line. Its own `url` leads through it. */
export async function createProxy(url) {
  const lines = new Set();
  let upstream = new URL(url);
  let mode = 'open';
  let loseAnswerTo;

  const server = createServer({ noDelay: true }, (client) => {
    if (mode === 'down') return client.resetAndDestroy();
    const port = Number(upstream.port || DEFAULT_PORTS[upstream.protocol]);
    const remote = connect({ host: upstream.hostname, port, noDelay: true });
    const line = { client, remote, silent: mode === 'silent', doomed: false };
    lines.add(line);
    client.on('data', (bytes) => {
      if (line.silent) return;
      if (loseAnswerTo?.test(bytes.toString('latin1')))
        [line.doomed, loseAnswerTo] = [true, undefined];
      remote.write(bytes);
    });
    remote.on('data', (bytes) => {
      if (line.doomed) {
        proxy.answersLost++;
        remote.destroy();
      } else if (!line.silent) client.write(bytes);
    });
    for (const [socket, other] of [
      [client, remote],
      [remote, client],
    ]) {
      socket.on('error', () => undefined);
      socket.on('close', () => {
        if (other.destroyed) lines.delete(line);
        else if (!line.silent) other.destroySoon();
      });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => lines.forEach(({ client, remote }) => (client.destroy(), remote.destroy()));

  const proxy = {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    answersLost: 0,
    /** Drops every connection and refuses new ones. */
    down: () => ((mode = 'down'), cut()),
    /** Connections stay open but pass nothing ever again, not even their closing. */
    silence: () => ((mode = 'silent'), lines.forEach((line) => (line.silent = true))),
    /** New connections work again. */
    up: () => void (mode = 'open'),
    /** Sends new connections elsewhere, as a load balancer would. */
    redirect: (other) => void (upstream = new URL(other)),
    /** Passes the next request that matches, and cuts the line instead of passing its answer. */
    loseAnswerTo: (pattern) => void (loseAnswerTo = pattern),
    stop: () => (cut(), void server.close()),
  };
  return proxy;
}
