import { existsSync, readFileSync, statSync } from 'node:fs';
import { parseEnv } from 'node:util';
import type { ReadVariable } from '../mapping/interpolate.ts';
import { decodeText } from '../support/decode-text.ts';
import { messageOf, UserError } from '../support/errors.ts';

/** Reads variables from the process, then from a `.env` file. `NAME_FILE` supplies `NAME`. */
export function loadEnvironment(variables = process.env, dotEnvPath = '.env'): ReadVariable {
  // Python users often have a folder of this name.
  const hasFile = existsSync(dotEnvPath) && !statSync(dotEnvPath).isDirectory();
  const saved = hasFile ? parseEnv(readText(dotEnvPath).replace(/\r\n?/g, '\n')) : {};

  return (name) => {
    for (const layer of [variables, saved]) {
      if (Object.hasOwn(layer, name)) return layer[name];
      const path = layer[`${name}_FILE`];
      if (path) return readText(path, `${name}_FILE`).replace(/[\r\n]+$/, '');
    }
    return undefined;
  };
}

function readText(path: string, namedBy = path): string {
  try {
    return decodeText(readFileSync(path), path);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`cannot read ${namedBy}: ${messageOf(error)}`);
  }
}
