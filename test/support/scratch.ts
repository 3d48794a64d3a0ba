import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A folder that is removed when the test ends. */
export function scratchFolder(cleanUp = onTestFinished) {
  const folder = mkdtempSync(join(tmpdir(), 'dossier-bridge-test-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function uniqueName() {
  return `bridge_test_${randomBytes(6).toString('hex')}`;
}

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
