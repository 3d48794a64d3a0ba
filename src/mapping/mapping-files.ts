import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { decodeText } from '../support/decode-text.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import type { Catalog } from './compiler.ts';
import { type Compiled, compileMapping } from './mapping.ts';
import { NAME_PATTERN, NAME_RULE } from './schema.ts';

const EXTENSION = /\.(ya?ml|json)$/i;

export function customerOf(path: string): string {
  return basename(path).replace(EXTENSION, '');
}

/** The mapping files directly in a folder; subfolders and hidden files are not loaded. */
export function listMappingFiles(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => EXTENSION.test(name) && !/^[._]|\.schema\.json$/.test(name))
      .sort()
      .map((name) => join(folder, name));
  } catch (error) {
    const problem = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new UserError(
      `cannot read the mappings folder ${folder}: ${problem}. Create it, or set MAPPINGS_DIR.`,
    );
  }
}

export function loadMappingFile(path: string, catalog: Catalog): Compiled {
  const customer = customerOf(path);
  const file = basename(path);
  const fail = (message: string): Compiled => ({ faults: [{ file, message }] });
  if (!NAME_PATTERN.test(customer))
    return fail(`the file is named after its customer: ${NAME_RULE}`);
  try {
    return compileMapping({ customer, file, text: decodeText(readFileSync(path), file) }, catalog);
  } catch (error) {
    return fail(codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error));
  }
}

/** Loads each customer's file. A customer with two files has a fault, since neither can be chosen. */
export function loadMappingFiles(paths: string[], catalog: Catalog): Map<string, Compiled> {
  const loaded = new Map<string, Compiled>();
  for (const [customer, [path = '', ...others]] of Map.groupBy(paths, customerOf)) {
    const faults = others.map((other) => ({
      file: basename(other),
      message: `${basename(path)} is for the same customer; keep one of them`,
    }));
    loaded.set(customer, faults.length > 0 ? { faults } : loadMappingFile(path, catalog));
  }
  return loaded;
}
