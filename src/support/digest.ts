import { hash } from 'node:crypto';

/** 128 bits of SHA-256: short enough to index, long enough never to collide. */
export function digest(content: string | Buffer): string {
  return hash('sha256', content, 'hex').slice(0, 32);
}
