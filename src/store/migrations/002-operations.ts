import type { Migration } from '../migrate.ts';

// Every index slows intake. An ordinary event adds one entry to each of the first three, and none
// to the others.
export const operations: Migration = {
  number: 2,
  statements: ({ name }) => [
    `create index bridge_events_kept on bridge_events (customer, id) where body is not null`,
    `create index bridge_writes_kept on bridge_writes (customer, status, id)
      where finished_at is not null and content is not null`,
    `create index bridge_dossiers_recent on bridge_dossiers (customer, status, updated_at, id)`,
    `create index bridge_events_failed on bridge_events (customer, id)
      where status in ('failed', 'unreadable') and body is not null`,
    `create index bridge_documents_review on bridge_documents (customer, updated_at, key)
      where status = 'review'`,
    `create index bridge_documents_unattached on bridge_documents (customer, updated_at, key)
      where dossier_id is null`,

    `create table bridge_activity (
      minute bigint not null,
      customer ${name} not null,
      events bigint not null,
      written bigint not null,
      failed bigint not null,
      primary key (minute, customer)
    )`,

    `create table bridge_refusals (
      key ${name} primary key,
      customer ${name},
      source ${name},
      status integer not null,
      reason text not null,
      message text not null,
      address text,
      count bigint not null,
      last_at bigint not null
    )`,
  ],
};
