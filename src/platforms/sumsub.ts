import { UnreadableEventError } from '../events/reading.ts';
import { asList, at } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { reasonOf, type Statuses, textOf, typeFor, verdict } from './reader-tools.ts';
import { hmac } from './schemes/hmac.ts';

const DECISION = /^applicant(Reviewed|WorkflowCompleted|WorkflowFailed)$/;
const ANSWERS: Statuses = { GREEN: 'validated', RED: 'rejected' };
const EVENTS: Statuses = {
  applicantCreated: 'pending',
  applicantPending: 'pending',
  applicantReset: 'pending',
  applicantOnHold: 'review',
  applicantDeactivated: 'expired',
  applicantDeleted: 'expired',
};

export const sumsub: Platform = {
  name: 'sumsub',
  // The request names its algorithm too, but a sender must not be able to choose a weaker one.
  auth: { hmac: hmac({ header: 'X-Payload-Digest' }) },
  options: ['algorithm', 'sandbox'],
  sample: {
    type: 'applicantReviewed',
    applicantId: 'applicant-sample-1',
    correlationId: 'req-sample-1',
    externalUserId: 'DOS-1001',
    levelName: 'basic-kyc',
    reviewStatus: 'completed',
    reviewResult: { reviewAnswer: 'GREEN' },
    createdAtMs: '2026-03-02 09:15:00.120',
  },
  read({ payload, options }) {
    const name = textOf(at(payload, 'type')) ?? '';
    const result = at(payload, 'reviewResult');
    const labels = [
      ...asList(at(result, 'rejectLabels')),
      ...reasonOf(at(result, 'reviewRejectType')),
    ];
    const outcome = DECISION.test(name)
      ? verdict(ANSWERS, at(result, 'reviewAnswer'), labels)
      : { type: typeFor(EVENTS, name) };
    if (!outcome.type) return { type: 'other', name };

    const mode = at(payload, 'sandboxMode');
    if ((mode === true || mode === 'true') && !options.sandbox) {
      throw new UnreadableEventError(
        "the event is from Sumsub's sandbox; to accept such events, set sandbox: true on the source",
      );
    }
    const correlationId = textOf(at(payload, 'correlationId'));
    return {
      ...outcome,
      // Events that one request caused may share its id.
      id: correlationId && `${name}/${correlationId}`,
      name,
      time: at(payload, 'createdAtMs') ?? at(payload, 'createdAt'),
      documentId: at(payload, 'applicantId'),
      documentType: at(payload, 'applicantType') === 'company' ? 'company' : 'identity',
      dossierId: at(payload, 'externalUserId'),
      fields: result,
    };
  },
};
