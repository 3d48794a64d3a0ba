import { createHmac, timingSafeEqual } from 'node:crypto';
import { unixTimeMs } from '../../events/unix-time.ts';
import type { SignedRequest } from '../platform.ts';

const DEFAULT_TOLERANCE_SECONDS = 300;

export type Encoding = 'hex' | 'base64';

/** The first of these headers that the request has with a value. */
export function headerOf({ headers }: Pick<SignedRequest, 'headers'>, ...names: string[]) {
  return names
    .map((name) => headers[name.toLowerCase()])
    .find((value): value is string => typeof value === 'string' && value !== '');
}

export function mac(key: string | Buffer, parts: (string | Buffer)[], algorithm = 'sha256') {
  const hmac = createHmac(algorithm, key);
  for (const part of parts) hmac.update(part);
  return hmac.digest();
}

/** Whether any of the signatures is any of the expected ones. Compares in constant time. */
export function anyMatches(signatures: string[], encoding: Encoding, expected: Buffer[]): boolean {
  // Buffer.from skips what it cannot decode, so the form is checked first.
  const form = encoding === 'hex' ? /^([0-9a-f]{2})+$/i : /^[\w+/-]+={0,2}$/;
  return signatures
    .filter((text) => form.test(text))
    .map((text) => Buffer.from(text, encoding))
    .some((sent) =>
      expected.some((one) => one.length === sent.length && timingSafeEqual(one, sent)),
    );
}

export function staleness(timestamp: string, now: number, seconds = DEFAULT_TOLERANCE_SECONDS) {
  const sentAt = unixTimeMs(timestamp) ?? Date.parse(timestamp);
  return Math.abs(now - sentAt) <= seconds * 1000 ? undefined : 'stale_timestamp';
}

export function unixSeconds(now: number): string {
  return String(Math.floor(now / 1000));
}
