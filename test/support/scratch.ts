import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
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

export { freePort } from './free-port.ts';
