import type { ValueObject } from '../values/value.ts';
import type { Session } from './store.ts';

export interface AuditEntry {
  customer: string;
  dossierId?: string;
  action: string;
  eventId?: string;
  detail: ValueObject;
}

export function addAuditEntries(session: Session, entries: AuditEntry[]): Promise<void> {
  const rows = entries.map(({ customer, dossierId, action, eventId, detail }) => ({
    customer,
    dossier_id: dossierId ?? null,
    at: Date.now(),
    action,
    event_id: eventId ?? null,
    detail: JSON.stringify(detail),
  }));
  return session.insertRows('bridge_audit', rows);
}
