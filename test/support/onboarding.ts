import { createDatabase } from './databases.ts';

export const ONBOARDING_TABLES = [
  `create table documents (file_id varchar(100) primary key, dossier_id varchar(100),
     status varchar(20), note varchar(20))`,
  'create table dossiers (id varchar(100) primary key, status varchar(20))',
];

/** A mapping that keeps a row per document and a row per completed dossier. */
export function onboardingMapping(url, { requires = ['passport', 'payslip'], ...rest } = {}) {
  return {
    targets: { db: { type: 'sql', url } },
    dossier: { requires },
    routes: [
      {
        name: 'documents',
        on: ['document.validated', 'document.rejected'],
        target: 'db',
        object: 'documents',
        key: { file_id: 'document.id' },
        fields: { dossier_id: 'dossier.id', status: 'document.status', note: 'fields.note' },
      },
      {
        name: 'dossiers',
        on: ['dossier.completed', 'dossier.reopened'],
        target: 'db',
        object: 'dossiers',
        key: { id: 'dossier.id' },
        fields: { status: 'dossier.status' },
      },
    ],
    ...rest,
  };
}

/** A database with those tables, and the mapping for it. */
export async function createOnboarding(engine = 'sqlite', options = {}) {
  const database = await createDatabase(engine, ...ONBOARDING_TABLES);
  return {
    ...database,
    mapping: onboardingMapping(database.url, options),
    documents: () => database.query('select * from documents order by file_id'),
    dossiers: () => database.query('select * from dossiers order by id'),
  };
}
