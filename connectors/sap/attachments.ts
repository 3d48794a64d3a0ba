import type { FieldSchema, ObjectSchema } from '../../src/values/field-schema.ts';
import type { Call, RouteOutline, Write } from '../connector.ts';
import { textOf } from './answer.ts';
import type { Send } from './batch.ts';
import { encode, type Key } from './cells.ts';
import { quote } from './codecs.ts';
import { failure } from './errors.ts';
import type { EntitySet } from './model.ts';
import { referenceTo } from './service.ts';
import type { Writing } from './update-record.ts';
import { recordMissing } from './write-record.ts';

/** A route to `<entity set>/attachments` adds a file to a record of that set. */
export const ATTACHMENTS_SUFFIX = '/attachments';

const OBJECT_TYPES = new Map([
  ['A_BusinessPartner', 'BUS1006'],
  ['A_SupplierInvoice', 'BUS2081'],
]);

export interface AttachmentService {
  path: string;
  send: Send;
  call: Call;
}

/** The owner's fields serve only to find it. */
export function describeAttachments(owner: ObjectSchema): ObjectSchema {
  const fields = new Map<string, FieldSchema>();
  for (const [name, field] of owner.fields) fields.set(name, { ...field, readOnly: true });
  fields.set('FileName', { type: 'string', maxLength: 255, lengthUnit: 'UTF-16 units' });
  fields.set('Content', { type: 'file' });
  return { fields };
}

export function attachmentRouteFaults({ mode, key, fields }: RouteOutline): string[] {
  return [
    mode !== 'create' && 'an attachment is never changed; set mode: create',
    !(key.includes('FileName') && key.length > 1) &&
      "the key of an attachment is its record's key and FileName",
    !fields.includes('Content') && 'an attachment needs a file in the field Content',
  ].filter((fault) => fault !== false);
}

/** Uploads a file unless its record has one of that name. Resolves to the record's address. */
export async function attach(
  { service, intents }: Writing,
  { path, send, call }: AttachmentService,
  set: EntitySet,
  write: Write,
): Promise<string> {
  const { FileName, ...ownerKey } = write.key;
  const { Content } = write.fields;
  if (FileName?.type !== 'string' || Content?.type !== 'file') {
    throw failure('file_unavailable', 'there is no file to attach', 'Content');
  }
  const objectType = textOf(write.options.objectType) ?? OBJECT_TYPES.get(set.name);
  if (!objectType) {
    throw failure('unusable_route', `set objectType to the business object type of ${set.name}`);
  }
  const key = service.spelling.key(set.structure, ownerKey);
  const owner = await service.find(set, key);
  if (!owner) throw recordMissing(set, key);

  const link = { BusinessObjectTypeName: objectType, LinkedSAPObjectKey: objectKey(owner.key) };
  const query = Object.entries(link).map(([name, value]) => `${name}=${encode(quote(value))}`);
  const listing = await send({ method: 'GET', path: `${path}/GetAllOriginals?${query.join('&')}` });
  // A header carries only ASCII. Whether SAP decodes the name again depends on its release.
  const slug = FileName.value.trim().replace(/[^ -$&-~]+/g, encode);
  const names = [FileName.value.trim(), slug];
  const isAttached = service
    .records(listing)
    .some((file) => names.includes(textOf(file.FileName) ?? ''));

  if (!isAttached) {
    const { bytes: body, contentType } = await call.readFile(Content.value);
    const type = /^[\w.+-]+\/[\w.+-]+/.exec(contentType)?.[0] ?? 'application/octet-stream';
    const headers = { ...link, slug, 'content-type': type };
    await intents.once('file', async () =>
      service.records(
        await send({ method: 'POST', path: `${path}/AttachmentContentSet`, headers, body }),
      ),
    );
  }
  return referenceTo(owner);
}

/** The parts of the entity key, joined in ABAP's fixed-width form. */
function objectKey(key: Key): string {
  const parts = [...key].map(([{ maxLength = 0 }, value]) =>
    /^\d+$/.test(value) ? value.padStart(maxLength, '0') : value.padEnd(maxLength),
  );
  return parts.join('').trimEnd();
}
