import { onTestFinished } from 'vitest';
import { startFakeOrg } from './fake/org.ts';

/** A fake org that stops when the test ends. */
export async function createOrg(objects, options) {
  const org = await startFakeOrg({ objects, ...options });
  onTestFinished(() => org.stop());
  return org;
}
