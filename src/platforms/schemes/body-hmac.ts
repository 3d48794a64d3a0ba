import { createHmac, timingSafeEqual } from 'node:crypto';
import type { AuthScheme } from '../platform.ts';

/** Hex HMAC-SHA256 of the raw body, in one header. */
export function bodyHmac({ header, prefix = '' }: { header: string; prefix?: string }): AuthScheme {
  const mac = (body: Buffer, secret: string) => createHmac('sha256', secret).update(body).digest();
  return {
    verify({ headers, body }, secrets) {
      const sent = headers[header.toLowerCase()];
      if (typeof sent !== 'string' || sent === '') return 'missing_credential';
      const hex = sent.startsWith(prefix) ? sent.slice(prefix.length) : '';
      if (!/^[0-9a-f]{64}$/i.test(hex)) return 'bad_credential';
      const signature = Buffer.from(hex, 'hex');
      const matches = secrets.filter((secret) => timingSafeEqual(mac(body, secret), signature));
      return matches.length > 0 ? undefined : 'bad_credential';
    },
    sign: (body, secret) => ({ [header]: prefix + mac(body, secret).toString('hex') }),
  };
}
