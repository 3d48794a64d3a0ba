import type { Migration } from '../migrate.ts';

export const core: Migration = {
  number: 1,
  statements: ({ name, bytes, serial }, engine) => [
    `create table bridge_inbox (
      id ${name} primary key,
      customer ${name} not null,
      source ${name} not null,
      origin text not null,
      received_at bigint not null,
      headers text not null,
      size integer not null,
      body ${bytes} not null
    )`,

    `create table bridge_events (
      id ${name} primary key,
      customer ${name} not null,
      source ${name} not null,
      origin text not null,
      identity ${name} not null unique,
      status text not null,
      type text,
      name text,
      document_id ${name},
      dossier_id ${name},
      reasons text,
      error_code text,
      error text,
      mapping_version text,
      received_at bigint not null,
      occurred_at bigint,
      processed_at bigint,
      due_at bigint,
      attempts integer not null,
      size integer not null,
      headers text not null,
      results text,
      body ${bytes}
    )`,
    `create index bridge_events_due on bridge_events (status, due_at) where due_at is not null`,
    `create index bridge_events_fetching on bridge_events (customer, source, due_at)
      where status = 'fetching'`,
    `create index bridge_events_dossier on bridge_events (dossier_id, customer)
      where dossier_id is not null`,
    `create index bridge_events_unattached on bridge_events (document_id, customer)
      where dossier_id is null`,

    `create table bridge_documents (
      key ${name} primary key,
      customer ${name} not null,
      dossier_id ${name},
      status text not null,
      expires_at bigint,
      purged_at bigint,
      updated_at bigint not null,
      state text not null
    )`,
    `create index bridge_documents_dossier on bridge_documents (dossier_id, customer)`,
    `create index bridge_documents_expiry on bridge_documents (expires_at)
      where expires_at is not null`,

    `create table bridge_dossiers (
      key ${name} primary key,
      customer ${name} not null,
      id ${name} not null,
      status text not null,
      updated_at bigint not null,
      state text not null
    )`,

    `create table bridge_batches (key ${name} primary key, state text not null)`,

    `create table bridge_writes (
      id ${serial},
      customer ${name} not null,
      target ${name} not null,
      target_key ${name} not null,
      route text not null,
      object text not null,
      mode text not null,
      kind text not null,
      record ${name},
      event_order ${name} not null,
      event_id ${name} not null,
      event_type text not null,
      document_id ${name},
      dossier_id ${name},
      mapping_version text not null,
      status text not null,
      due_at bigint,
      attempts integer not null,
      error_code text,
      error_field text,
      error text,
      reference text,
      received_at bigint not null,
      updated_at bigint not null,
      finished_at bigint,
      content text
    )`,
    `create index bridge_writes_due on bridge_writes (target_key, due_at, id)
      where due_at is not null`,
    `create index bridge_writes_troubled on bridge_writes (target_key, record)
      where status in ('pending', 'waiting', 'failed') and error_code is not null`,
    `create index bridge_writes_event on bridge_writes (event_id) where finished_at is null`,
    `create index bridge_writes_dossier on bridge_writes (dossier_id, customer)
      where dossier_id is not null`,
    `create index bridge_writes_waiting on bridge_writes (target_key, dossier_id)
      where status = 'waiting'`,
    `create index bridge_writes_failed on bridge_writes (customer, id) where status = 'failed'`,

    `create table bridge_records (key ${name} primary key, state text not null)`,

    `create table bridge_targets (
      key ${name} primary key,
      customer ${name} not null,
      name ${name} not null,
      lease_token text,
      lease_owner text,
      lease_until bigint not null,
      held_at bigint,
      paused_at bigint,
      pause_code text,
      pause_reason text,
      failed_probes integer not null,
      probe_at bigint not null
    )`,

    `create table bridge_files (
      key ${name} primary key,
      customer ${name} not null,
      size integer not null,
      stored_at bigint not null,
      content_type text,
      bytes ${bytes} not null
    )`,

    `create table bridge_audit (
      id ${serial},
      customer ${name} not null,
      dossier_id ${name},
      at bigint not null,
      action text not null,
      event_id ${name},
      detail text not null
    )`,
    `create index bridge_audit_dossier on bridge_audit (dossier_id, customer)`,

    // Trying to compress a scanned document takes PostgreSQL seconds, and gains next to nothing.
    ...(engine === 'postgres'
      ? [
          'alter table bridge_inbox alter body set storage external',
          'alter table bridge_events alter body set storage external',
          'alter table bridge_files alter bytes set storage external',
        ]
      : []),
  ],
};
