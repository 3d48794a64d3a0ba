import { jsonOrNothing } from '../../values/json-or-nothing.ts';
import { at } from '../../values/value.ts';
import type { DeclaredScheme } from '../platform.ts';
import { textOf } from '../reader-tools.ts';
import { hmac } from './hmac.ts';
import { anyMatches, headerOf, mac } from './signature.ts';

const COMPACT_HEADER = 'parcha-signature-compact';

/** The full signature decides. The compact one covers only the case id, so it can only refuse. */
export const parchaHmac: DeclaredScheme = (options) => {
  const full = hmac({ header: 'X-Signature-SHA256', anyForm: true })(options);
  return {
    verify(request, secrets, now) {
      const refused = full.verify(request, secrets, now);
      const compact = headerOf(request, COMPACT_HEADER);
      if (refused || compact === undefined) return refused;
      const caseId = caseIdIn(request.body);
      if (caseId === undefined) return undefined;
      const macs = secrets.map((secret) => mac(secret, [caseId]));
      return anyMatches([compact], 'base64', macs) ? undefined : 'bad_credential';
    },
    sign(body, secret, now) {
      const caseId = caseIdIn(body);
      return {
        ...full.sign(body, secret, now),
        ...(caseId && { [COMPACT_HEADER]: mac(secret, [caseId]).toString('base64') }),
      };
    },
  };
};

function caseIdIn(body: Buffer): string | undefined {
  return textOf(at(jsonOrNothing(body), 'input_payload', 'id'));
}
