import { onTestFinished } from 'vitest';
import { createProxy } from './tcp-proxy.ts';

/** `createProxy`, until the test ends. */
export async function startProxy(url) {
  const proxy = await createProxy(url);
  onTestFinished(proxy.stop);
  return proxy;
}
