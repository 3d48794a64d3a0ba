import { INCOMING_EVENT_TYPES } from '../events/event-types.ts';
import type { Reading } from '../events/reading.ts';
import { at, type Value } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { hmac } from './schemes/hmac.ts';
import { apiKey, bearer } from './schemes/token.ts';

const COMMON_KEYS = [
  'documentId',
  'documentType',
  'dossierId',
  'fields',
  'confidence',
  'reasons',
  'fileName',
  'batchId',
  'batchSize',
] as const;

export const COMMON_SAMPLE = {
  documentId: 'doc-sample-1',
  documentType: 'invoice',
  dossierId: 'DOS-1001',
  fields: { invoice_number: '4711', vendor: 'Larkspur Tools Ltd', total: 318.4 },
};

export const generic: Platform = {
  name: 'generic',
  auth: { hmac: hmac({ header: 'X-Signature' }), bearer, apikey: apiKey },
  options: [
    'header',
    'algorithm',
    'encoding',
    'prefix',
    'signedText',
    'timestampHeader',
    'toleranceSeconds',
    'parts',
  ],
  sample: {
    id: 'evt-sample-1',
    type: 'document.validated',
    time: '2026-03-02T09:15:00Z',
    ...COMMON_SAMPLE,
  },
  read({ payload }) {
    const common = readCommonForm(at(payload, 'type'), payload);
    // In any other shape, `id` may well be a document's, which must not identify an event.
    if (!common) return { type: 'other', fields: payload };
    return { ...common, id: at(payload, 'id'), time: at(payload, 'time') };
  },
};

/** Reads an event that already uses this service's types and names. */
export function readCommonForm(name: Value | undefined, data: Value | undefined) {
  const type = INCOMING_EVENT_TYPES.find((known) => known === name);
  if (!type || (at(data, 'documentId') ?? at(data, 'batchId')) === undefined) return undefined;
  const reading: Reading = { type, name };
  for (const key of COMMON_KEYS) reading[key] = at(data, key);
  return reading;
}
