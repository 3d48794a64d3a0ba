import { digest } from '../../support/digest.ts';
import type { DeclaredScheme, SignedRequest } from '../platform.ts';
import { anyMatches, headerOf, mac, staleness, unixSeconds } from './signature.ts';

/** A Standard Webhooks header, under its own name or Svix's. */
export function standardHeader(request: Pick<SignedRequest, 'headers'>, name: string) {
  return headerOf(request, `webhook-${name}`, `svix-${name}`);
}

/** Standard Webhooks: space-separated `v1,<base64>` over `id.timestamp.body`. */
export const standardHmac: DeclaredScheme = ({ toleranceSeconds }) => ({
  verify(request, secrets, now) {
    const [id, timestamp, sent] = ['id', 'timestamp', 'signature'].map((name) =>
      standardHeader(request, name),
    );
    if (!id || !timestamp || !sent) return 'missing_credential';
    const signatures = sent.split(' ').flatMap((entry) => /^v1,(.+)/.exec(entry)?.[1] ?? []);
    const macs = secrets.map((secret) => mac(keyOf(secret), [`${id}.${timestamp}.`, request.body]));
    if (!anyMatches(signatures, 'base64', macs)) return 'bad_credential';
    return staleness(timestamp, now, toleranceSeconds);
  },
  sign(body, secret, now) {
    const [id, timestamp] = [`msg_${digest(body)}`, unixSeconds(now)];
    const signature = mac(keyOf(secret), [`${id}.${timestamp}.`, body]).toString('base64');
    return {
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      'webhook-signature': `v1,${signature}`,
    };
  },
  secretFault: (secret) =>
    /^(whsec_)?[A-Za-z0-9+/]{2,}={0,2}$/.test(secret)
      ? undefined
      : 'must be base64, with or without "whsec_" before it',
});

function keyOf(secret: string): Buffer {
  return Buffer.from(secret.replace(/^whsec_/, ''), 'base64');
}
