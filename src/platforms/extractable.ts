import { at } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { idWithoutTimestamp } from './reader-tools.ts';
import { hmac } from './schemes/hmac.ts';
import { apiKey, bearer } from './schemes/token.ts';

export const extractable: Platform = {
  name: 'extractable',
  auth: {
    hmac: hmac({
      header: 'X-Webhook-Signature',
      signedText: '{timestamp}.{body}',
      timestampHeader: 'X-Webhook-Timestamp',
      timestampInMs: true,
    }),
    bearer,
    apikey: apiKey,
  },
  options: ['header', 'toleranceSeconds'],
  sendsOnlyResults: true,
  sample: {
    extractionId: 'ext-sample-1',
    templateId: 'tpl-invoices',
    fileName: 'DOS-1001_invoice.pdf',
    timestamp: '2026-03-02T09:15:00Z',
    data: { invoiceNumber: '4711', supplier: 'Larkspur Tools Ltd', amount: 318.4 },
    confidence: { fields: { invoiceNumber: 0.99, supplier: 0.94, amount: 0.97 }, overall: 0.94 },
  },
  read: ({ payload }) => ({
    id: idWithoutTimestamp(payload),
    time: at(payload, 'timestamp'),
    documentId: at(payload, 'extractionId'),
    // The flat and custom formats have their values at the top.
    fields: at(payload, 'data') ?? payload,
    confidence: at(payload, 'confidence', 'overall') ?? at(payload, 'confidence.overall'),
    fieldConfidence: at(payload, 'confidence', 'fields'),
    fileName: at(payload, 'fileName'),
  }),
};
