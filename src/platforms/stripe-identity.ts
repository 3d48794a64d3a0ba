import { at } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { reasonOf, removeKeys, type Statuses, textOf, verdict } from './reader-tools.ts';
import { stampedHmac } from './schemes/stamped-hmac.ts';

const SESSION_EVENT = /^identity\.verification_session\.(?!redacted$)/;
const STATUSES: Statuses = {
  verified: 'validated',
  processing: 'pending',
  requires_input: 'pending',
  canceled: 'failed',
};

export const stripeIdentity: Platform = {
  name: 'stripe-identity',
  auth: { hmac: stampedHmac('Stripe-Signature') },
  options: ['toleranceSeconds'],
  sample: {
    id: 'evt_sample_1',
    type: 'identity.verification_session.verified',
    created: 1772442900,
    data: {
      object: {
        id: 'vs_sample_1',
        status: 'verified',
        client_reference_id: 'DOS-1001',
        last_error: null,
        verified_outputs: { first_name: 'Imke', last_name: 'Tarnow' },
      },
    },
  },
  // Either lets its holder go through the verification in the person's place.
  redact: (payload) => removeKeys(at(payload, 'data', 'object'), 'client_secret', 'url'),
  read({ payload }) {
    const name = textOf(at(payload, 'type'));
    const event = { id: at(payload, 'id'), name, time: at(payload, 'created') };
    if (!SESSION_EVENT.test(name ?? '')) return { ...event, type: 'other' };
    const session = at(payload, 'data', 'object');
    const [status, error] = [at(session, 'status'), at(session, 'last_error')];
    const reasons = reasonOf(at(error, 'code'), at(error, 'reason'));
    return {
      ...event,
      ...verdict(STATUSES, status, reasons),
      // A session asks for input both when it is new and when a check has failed.
      ...(status === 'requires_input' && error ? { type: 'document.rejected' } : {}),
      documentId: at(session, 'id'),
      documentType: 'identity',
      dossierId: at(session, 'client_reference_id'),
      fields: at(session, 'verified_outputs'),
    };
  },
};
