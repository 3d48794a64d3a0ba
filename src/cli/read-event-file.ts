import { readFileSync } from 'node:fs';
import { decodeText } from '../support/decode-text.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';

/** An event saved by a person, as the UTF-8 that a platform would send. */
export function readEventFile(path: string): Buffer {
  return Buffer.from(decodeText(readNamedFile(path), path));
}

/** A file named on the command line. */
export function readNamedFile(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const problem = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UserError(`cannot read ${path}: ${problem}`);
  }
}
