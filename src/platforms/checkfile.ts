import type { IncomingEventType } from '../events/event-types.ts';
import { asList, at, type Value } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { bodyHmac } from './schemes/body-hmac.ts';

const TYPES = new Map<Value | undefined, IncomingEventType>([
  ['file.validated', 'document.validated'],
  ['file.rejected', 'document.rejected'],
  ['batch.completed', 'batch.completed'],
]);

export const checkfile: Platform = {
  name: 'checkfile',
  auth: { hmac: bodyHmac({ header: 'X-CheckFile-Signature', prefix: 'sha256=' }) },
  read({ payload }) {
    const name = at(payload, 'event');
    const type = TYPES.get(name);
    if (!type) return { type: 'other', name };

    const data = at(payload, 'data');
    const failures = asList(at(data, 'rejection_reasons'));
    return {
      type,
      name,
      time: at(payload, 'timestamp'),
      documentId: at(data, 'file_id'),
      documentType: at(data, 'document_type'),
      dossierId: at(data, 'dossier_id'),
      fields: at(data, 'extracted_fields'),
      confidence: at(data, 'confidence_score'),
      reasons: failures.map(describeFailure),
      checks: [...asList(at(data, 'rules_results')), ...failures].map((result) => ({
        name: at(result, 'rule'),
        status: at(result, 'status'),
        detail: at(result, 'detail'),
      })),
      batchId: at(data, 'batch_id'),
      batchSize: at(data, 'file_count'),
    };
  },
};

function describeFailure(failure: Value): Value {
  const parts = [at(failure, 'rule'), at(failure, 'detail')];
  return parts.filter((part) => typeof part === 'string').join(': ') || failure;
}
