import { setTimeout as sleep } from 'node:timers/promises';

export async function waitFor(condition, everyMs = 20, limitMs = 120_000) {
  const deadline = Date.now() + limitMs;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${condition}`);
    await sleep(everyMs);
  }
}
