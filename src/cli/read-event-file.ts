import { readFileSync } from 'node:fs';
import { decodeText } from '../support/decode-text.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';

/** An event saved by a person, as the UTF-8 that a platform would send. */
export function readEventFile(path: string): Buffer {
  try {
    return Buffer.from(decodeText(readFileSync(path), path));
  } catch (error) {
    if (error instanceof UserError) throw error;
    const problem = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UserError(`cannot read ${path}: ${problem}`);
  }
}
