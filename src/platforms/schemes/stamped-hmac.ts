import type { DeclaredScheme } from '../platform.ts';
import { anyMatches, headerOf, mac, staleness, unixSeconds } from './signature.ts';

// Each group costs a pass over the body; two are sent while a secret is rotated.
const MAX_GROUPS = 4;

/** `t=<seconds>,v1=<hex>` over `t.body`. `v1` may repeat, and so may the group, after a space. */
export function stampedHmac(header: string): DeclaredScheme {
  return ({ toleranceSeconds }) => ({
    verify(request, secrets, now) {
      const sent = headerOf(request, header);
      if (sent === undefined) return 'missing_credential';
      const proven = sent.split(/(?<!,) (?=t=)/, MAX_GROUPS).flatMap((group) => {
        const [timestamp = ''] = valuesOf('t', group);
        const macs = secrets.map((secret) => mac(secret, [`${timestamp}.`, request.body]));
        return anyMatches(valuesOf('v1', group), 'hex', macs) ? [timestamp] : [];
      });
      if (proven.length === 0) return 'bad_credential';
      const isStale = proven.every((timestamp) => staleness(timestamp, now, toleranceSeconds));
      return isStale ? 'stale_timestamp' : undefined;
    },
    sign(body, secret, now) {
      const timestamp = unixSeconds(now);
      const signature = mac(secret, [`${timestamp}.`, body]).toString('hex');
      return { [header]: `t=${timestamp},v1=${signature}` };
    },
  });
}

function valuesOf(key: string, group: string): string[] {
  const pairs = group.split(',').map((pair) => pair.trim());
  return pairs
    .filter((pair) => pair.startsWith(`${key}=`))
    .map((pair) => pair.slice(key.length + 1));
}
