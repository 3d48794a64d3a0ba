import type { ValueObject } from '../../src/values/value.ts';
import { RECORD_MISSING, type Write } from '../connector.ts';
import { textOf } from './answer.ts';
import type { Cells, Key } from './cells.ts';
import { failure, RefusedError, WriteError } from './errors.ts';
import type { EntitySet } from './model.ts';
import { type Entity, isEntityKey, referenceTo, type Service } from './service.ts';
import { differences, updateRecord, type Writing } from './update-record.ts';

const READS_PER_ATTEMPT = 3;
const RECORD_STEP = 'record';

/** Reads, then creates or changes one record. Resolves to the record's address. */
export async function writeRecord(writing: Writing, set: EntitySet, write: Write): Promise<string> {
  const { service } = writing;
  const key = service.spelling.key(set.structure, write.key);
  const cells = service.spelling.cells(set.structure, write.fields);

  for (let reads = 0; reads < READS_PER_ATTEMPT; reads++) {
    let entity = await locate(service, set, key);
    if (!entity) {
      if (write.mode === 'update') throw recordMissing(set, key);
      const { created, found } = await create(writing, set, key, cells);
      if (created) return referenceTo(created);
      entity = found;
    }
    if (!entity) continue;
    if (write.mode === 'create') return referenceTo(entity);
    const [changed] = differences(service, entity, cells).keys();
    if (changed && !set.updatable) {
      const problem = `${referenceTo(entity)} has another value, and ${set.name} allows no changes`;
      throw failure('not_updatable', problem, changed.name);
    }
    if (await updateRecord(writing, entity, cells)) return referenceTo(entity);
  }
  const message = `the record of ${set.name} changes each time between reading and writing`;
  throw new WriteError('retry', { code: 'conflict', message });
}

export function recordMissing({ name }: EntitySet, key: Key): WriteError {
  const names = [...key.keys()].map((property) => property.name).join(', ');
  const message = `no record of ${name} has this ${names}`;
  return new WriteError('retry', { code: RECORD_MISSING, message });
}

/** A Business One document that needs approval exists only as a draft until it gets it. */
async function locate(service: Service, set: EntitySet, key: Key): Promise<Entity | undefined> {
  const { dialect, sets } = service.model;
  const drafts = dialect === 'b1' && set.name !== 'Drafts' ? sets.get('Drafts') : undefined;
  if (drafts?.structure !== set.structure || isEntityKey(set.structure, key)) {
    return service.find(set, key);
  }
  const isVoid = ({ DocObjectCode, DocumentStatus }: ValueObject) => {
    const kind = textOf(DocObjectCode)?.slice(1) ?? '';
    return DocumentStatus === 'bost_Close' || (kind !== set.name && sets.has(kind));
  };
  // Drafts first: one that is approved between the two searches is then still found.
  const draft = await service.find(drafts, key, isVoid);
  return (await service.find(set, key)) ?? draft;
}

async function create({ service, intents }: Writing, set: EntitySet, key: Key, cells: Cells) {
  const assigned = [...key.keys()].find(({ creatable, updatable }) => !creatable && !updatable);
  if (!set.creatable || assigned) {
    const reason = assigned ? `SAP assigns ${assigned.name}` : 'the service creates none';
    throw failure(RECORD_MISSING, `${recordMissing(set, key).message}, and ${reason}`);
  }
  const createdAs = textOf(intents.recall(RECORD_STEP, 'createdAs'));
  if (createdAs) throw keyNotKept(createdAs);

  const post = () => service.create(set, new Map([...key, ...cells]));
  let created;
  try {
    // SAP itself refuses a second record with the same entity key.
    created = await (isEntityKey(set.structure, key) ? post() : intents.once(RECORD_STEP, post));
  } catch (error) {
    // Someone else may have been quicker, and Business One reports a new draft as an error.
    const found = error instanceof RefusedError && (await locate(service, set, key));
    if (!found) throw error;
    return { found };
  }
  if (!created || service.hasKey(created.data, key) || (await locate(service, set, key))) {
    return { created };
  }
  // No search finds this record, so every later write would create another.
  await intents.note(RECORD_STEP, { createdAs: referenceTo(created) });
  throw keyNotKept(referenceTo(created));
}

function keyNotKept(reference: string): WriteError {
  const message = `SAP did not keep the key, and created ${reference}; use a key that it keeps`;
  return failure('key_not_kept', message);
}
