import { FileError } from '../../connectors/connector.ts';
import { loadFile } from '../store/files.ts';
import type { DocumentFile } from '../values/typed-value.ts';
import type { Services } from './services.ts';

/** Gives a connector the content of an entry of `document.files`. */
export async function readFile({ store }: Services, customer: string, file: DocumentFile) {
  const bytes = file.id === undefined ? undefined : await loadFile(store, customer, file.id);
  if (!bytes) throw new FileError('failed', `the file "${file.name}" is not in the store`);
  return { bytes, contentType: file.contentType ?? 'application/octet-stream' };
}
