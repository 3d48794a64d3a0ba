import { randomBytes } from 'node:crypto';
import { createServer } from 'node:net';

/** A port that is free now. It lies below the range that the system hands out by itself. */
export async function freePort() {
  for (;;) {
    const port = 10_000 + (randomBytes(2).readUInt16BE() % 15_000);
    const server = createServer();
    const free = await new Promise((resolve) => {
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => resolve(true));
    });
    await new Promise((resolve) => server.close(resolve));
    if (free) return port;
  }
}
