import { at, type Value } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { mapValues, type Statuses, textOf, verdict } from './reader-tools.ts';
import { stampedHmac } from './schemes/stamped-hmac.ts';

const STATUSES: Statuses = {
  created: 'pending',
  pending: 'pending',
  // The person has finished; the decision is still to come.
  completed: 'pending',
  approved: 'validated',
  declined: 'rejected',
  needs_review: 'review',
  failed: 'failed',
  expired: 'expired',
};

export const persona: Platform = {
  name: 'persona',
  auth: { hmac: stampedHmac('Persona-Signature') },
  options: ['toleranceSeconds'],
  sample: {
    data: {
      type: 'event',
      id: 'evt_sample_1',
      attributes: {
        name: 'inquiry.approved',
        'created-at': '2026-03-02T09:15:00.120Z',
        payload: {
          data: {
            type: 'inquiry',
            id: 'inq_sample_1',
            attributes: {
              status: 'approved',
              'reference-id': 'DOS-1001',
              fields: { birthdate: { type: 'date', value: '1988-07-14' } },
            },
          },
        },
      },
    },
  },
  read({ payload }) {
    const attributes = at(payload, 'data', 'attributes');
    const name = textOf(at(attributes, 'name'));
    const event = { id: at(payload, 'data', 'id'), name, time: anyCase(attributes, 'created-at') };
    if (!name?.startsWith('inquiry.')) return { ...event, type: 'other' };
    const inquiry = at(attributes, 'payload', 'data');
    const facts = at(inquiry, 'attributes');
    return {
      ...event,
      ...verdict(STATUSES, textOf(at(facts, 'status'))?.replace('-', '_')),
      documentId: at(inquiry, 'id'),
      documentType: 'identity',
      dossierId: anyCase(facts, 'reference-id'),
      fields: mapValues(at(facts, 'fields'), (field) => at(field, 'value')),
    };
  },
};

/** Keys come in kebab, snake or camel case, as the webhook is set up. */
function anyCase(holder: Value | undefined, kebab: string): Value | undefined {
  const camel = kebab.replace(/-(.)/g, (_match, letter: string) => letter.toUpperCase());
  return at(holder, kebab) ?? at(holder, kebab.replaceAll('-', '_')) ?? at(holder, camel);
}
