import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { decodeText } from '../support/decode-text.ts';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import type { Catalog } from './compiler.ts';
import { Folder, stampOf } from './folder.ts';
import { MAX_FILE_MIB } from './layers.ts';
import { type Compiled, compileMapping } from './mapping.ts';
import { NAME_PATTERN, NAME_RULE } from './schema.ts';

const EXTENSION = /\.(ya?ml|json)$/i;

export interface Loaded extends Compiled {
  /** Every file it was read from; see Folder. */
  stamps: ReadonlyMap<string, string>;
}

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

export function loadMappingFile(path: string, catalog: Catalog): Loaded {
  const customer = customerOf(path);
  const file = basename(path);
  const folder = new Folder(dirname(path));
  const { stamps } = folder;
  try {
    const text = decodeText(folder.read(file, MAX_FILE_MIB), file);
    if (!NAME_PATTERN.test(customer)) {
      throw new UserError(`the file is named after its customer: ${NAME_RULE}`);
    }
    return { ...compileMapping({ customer, file, text, folder }, catalog), stamps };
  } catch (error) {
    return { faults: [{ file, message: messageOf(error) }], stamps };
  }
}

/** Loads each customer's file. A customer with two files has a fault, since neither can be chosen. */
export function loadMappingFiles(paths: string[], catalog: Catalog): Map<string, Loaded> {
  const loaded = new Map<string, Loaded>();
  for (const [customer, own] of Map.groupBy(paths, customerOf)) {
    const [path = '', ...others] = own;
    const faults = others.map((other) => ({
      file: basename(other),
      message: `${basename(path)} is for the same customer; keep one of them`,
    }));
    const stamps = new Map(own.map((one) => [one, stampOf(one)]));
    loaded.set(customer, faults.length > 0 ? { faults, stamps } : loadMappingFile(path, catalog));
  }
  return loaded;
}
