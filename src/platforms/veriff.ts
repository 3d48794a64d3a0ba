import { at, isObject } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { reasonOf, type Statuses, verdict } from './reader-tools.ts';
import { hmac } from './schemes/hmac.ts';

const DECISIONS: Statuses = {
  approved: 'validated',
  declined: 'rejected',
  resubmission_requested: 'rejected',
  review: 'review',
  expired: 'expired',
  abandoned: 'failed',
};

export const veriff: Platform = {
  name: 'veriff',
  auth: { hmac: hmac({ header: 'X-HMAC-SIGNATURE' }) },
  sample: {
    status: 'success',
    verification: {
      id: 'session-sample-1',
      status: 'approved',
      code: 9001,
      vendorData: 'DOS-1001',
      decisionTime: '2026-03-02T09:15:00.120Z',
      person: { firstName: 'Imke', lastName: 'Tarnow' },
      document: { type: 'PASSPORT', country: 'DE' },
    },
  },
  read({ payload }) {
    const decision = at(payload, 'verification');
    const name = isObject(decision) ? 'decision' : at(payload, 'action');
    const session = {
      name,
      documentId: at(decision ?? payload, 'id'),
      documentType: 'identity',
      dossierId: at(decision ?? payload, 'vendorData'),
    };
    if (name === 'started' || name === 'submitted') {
      return { ...session, type: 'document.pending', isPartial: true };
    }
    if (!isObject(decision)) return { type: 'other', name };
    // The top-level `status` says only that the request worked.
    const reasons = reasonOf(decision.reasonCode, decision.reason);
    return {
      ...session,
      ...verdict(DECISIONS, decision.status, reasons),
      time: decision.decisionTime,
      fields: { person: decision.person, document: decision.document },
    };
  },
};
