import type { Migration } from '../migrate.ts';

export const noticesAndUploads: Migration = {
  number: 3,
  statements: ({ name }) => [
    `create table bridge_notices (
      key ${name} primary key,
      raised_at bigint not null,
      quiet_ms integer not null
    )`,
    `create table bridge_noticed_writes (
      write_id bigint primary key references bridge_writes (id) on delete cascade,
      failed_at bigint not null
    )`,

    `create table bridge_uploads (
      id ${name} primary key,
      customer ${name} not null,
      source ${name} not null,
      dossier_id ${name} not null,
      poll_at bigint,
      polls integer not null,
      dossier_seen_at bigint not null,
      finished_at bigint,
      state text not null
    )`,
    `create index bridge_uploads_dossier on bridge_uploads (dossier_id, customer)`,
    `create index bridge_uploads_due on bridge_uploads (poll_at) where poll_at is not null`,
  ],
};
