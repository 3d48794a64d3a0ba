import type { Migration } from '../migrate.ts';

declare module '../tables.ts' {
  interface FilesTable {
    /** For a downloaded file, what its server called it. */
    content_type: string | null;
  }
}

export const migration: Migration = {
  number: 2,
  statements: () => [
    'alter table bridge_files add column content_type text',
    `create index bridge_events_fetching on bridge_events (customer, source, due_at)
      where status = 'fetching'`,
  ],
};
