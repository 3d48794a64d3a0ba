import type { Reading } from '../events/reading.ts';
import { asList, at, type Value } from '../values/value.ts';
import type { Delivery, Platform } from './platform.ts';
import { apiPath, awaitResults, type Statuses, textOf, typeFor, verdict } from './reader-tools.ts';
import { hmac } from './schemes/hmac.ts';

const RUN_STATUSES: Statuses = {
  approved: 'validated',
  declined: 'rejected',
  review: 'review',
  abandoned: 'failed',
  error: 'failed',
};
const CHECK_EVENTS: Statuses = {
  'check.started': 'pending',
  'check.reopened': 'pending',
  'check.withdrawn': 'failed',
};
const CHECK_RESULTS: Statuses = { clear: 'validated', consider: 'review' };

export const onfido: Platform = {
  name: 'onfido',
  auth: { hmac: hmac({ header: 'X-SHA2-Signature' }) },
  api: {
    url: 'https://api.eu.onfido.com/v3.6',
    headers: (token) => ({ authorization: `Token token=${token}` }),
  },
  sample: {
    payload: {
      resource_type: 'workflow_run',
      action: 'workflow_run.completed',
      object: {
        id: 'run-sample-1',
        status: 'approved',
        completed_at_iso8601: '2026-03-02T09:15:00Z',
      },
      resource: {
        applicant_id: 'applicant-sample-1',
        customer_user_id: 'DOS-1001',
        output: { first_name: 'Imke', last_name: 'Tarnow' },
      },
    },
  },
  read(delivery) {
    const [name, object, resource] = ['action', 'object', 'resource'].map((key) =>
      at(delivery.payload, 'payload', key),
    );
    const facts = {
      name,
      time: at(object, 'completed_at_iso8601'),
      documentId: textOf(at(object, 'id')),
      dossierId: caseOf(resource) ?? caseOf(delivery.results),
    };
    if (name === 'workflow_run.completed') {
      return {
        ...facts,
        ...verdict(RUN_STATUSES, at(object, 'status'), asList(at(resource, 'reasons'))),
        documentType: 'identity',
        fields: at(resource, 'output'),
      };
    }
    const check = { ...facts, documentType: 'identity_check' };
    if (name === 'check.completed') return { ...check, ...readCheck(facts.documentId, delivery) };
    const type = typeFor(CHECK_EVENTS, name);
    return type ? { ...check, type, isPartial: name === 'check.started' } : { type: 'other', name };
  },
};

/** The event says only that the check has finished; its result has to be fetched. */
function readCheck(id: string | undefined, { hasApi, results }: Delivery): Reading {
  if (results !== undefined) {
    return { ...verdict(CHECK_RESULTS, at(results, 'result')), fields: results };
  }
  if (hasApi && id) return { type: 'document.pending', ...awaitResults(apiPath`/checks/${id}`) };
  const reason = "the check's result is not in the event; give the source an api to fetch it";
  return { type: 'document.review', reasons: [reason] };
}

function caseOf(resource: Value | undefined): Value | undefined {
  return textOf(at(resource, 'customer_user_id')) ?? at(resource, 'applicant_id');
}
