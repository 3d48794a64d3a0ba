export const DOCUMENT_STATUSES = [
  'pending',
  'validated',
  'rejected',
  'review',
  'failed',
  'expired',
] as const;
export type DocumentStatus = (typeof DOCUMENT_STATUSES)[number];

/** What a platform can announce. */
export const INCOMING_EVENT_TYPES = [
  ...DOCUMENT_STATUSES.map((status) => `document.${status}` as const),
  'batch.progress',
  'batch.completed',
  'other',
] as const;
export type IncomingEventType = (typeof INCOMING_EVENT_TYPES)[number];

/** What the service says about its own trouble. */
export const NOTICE_EVENT_TYPES = ['write.failed', 'target.paused'] as const;

export const EVENT_TYPES = [
  ...INCOMING_EVENT_TYPES,
  'dossier.updated',
  'dossier.completed',
  'dossier.reopened',
  ...NOTICE_EVENT_TYPES,
] as const;
export type EventType = (typeof EVENT_TYPES)[number];

export function documentStatusOf(type: EventType): DocumentStatus | undefined {
  return DOCUMENT_STATUSES.find((status) => type === `document.${status}`);
}
