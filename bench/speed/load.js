import { once } from 'node:events';
import { connect } from 'node:net';

/** A kept-alive connection that sends prepared requests; it costs the shared cores very little. */
export async function openConnection(port) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  await once(socket, 'connect');
  let pending;
  let answer = '';
  socket.on('error', (error) => pending?.reject(error));
  socket.setTimeout(60_000, () => socket.destroy(new Error('no answer for a minute')));
  socket.on('data', (bytes) => {
    answer += bytes.toString('latin1');
    if (answer.length > 12 && !answer.startsWith('HTTP/1.1 200')) pending.reject(new Error(answer));
    else if (answer.endsWith('}')) pending.resolve();
  });
  return {
    send(request) {
      [answer, pending] = ['', Promise.withResolvers()];
      socket.write(request);
      return pending.promise;
    },
    close: () => socket.destroy(),
  };
}

/** Sends all requests as fast as they are answered. Returns each answer time in milliseconds. */
export async function sendAll(port, requests, connections = 64) {
  const times = [];
  let next = 0;
  async function stream() {
    const connection = await openConnection(port);
    while (next < requests.length) {
      const started = performance.now();
      await connection.send(requests[next++]);
      times.push(performance.now() - started);
    }
    connection.close();
  }
  await Promise.all(Array.from({ length: connections }, stream));
  return times;
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

export const median = (values) => percentile(values, 0.5);
