import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { dirname, join } from 'node:path';
import { createEnvelope } from '../../events/envelope.ts';
import { formatFault } from '../../mapping/faults.ts';
import { customerOf, listMappingFiles } from '../../mapping/mapping-files.ts';
import { compileMapping } from '../../mapping/mapping.ts';
import { readEvent } from '../../mapping/read-event.ts';
import { NAME_PATTERN, NAME_RULE } from '../../mapping/schema.ts';
import { PLATFORMS } from '../../platforms/platforms.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import { suggest } from '../../support/suggest.ts';
import { createCatalog } from '../catalog.ts';
import { mappingsFolder } from './select-mappings.ts';
import { starterMapping, starterTest, TARGET_STARTERS } from './starter.ts';

const SCHEMA_FILE = 'mapping.schema.json';

export interface InitOptions {
  platform: string;
  target: string;
}

export async function init(customer: string, options: InitOptions): Promise<void> {
  const folder = mappingsFolder();
  const text = await firstMapping(customer, options);
  const path = save(folder, customer, text);
  const variables = [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => name);
  console.log(`wrote ${path}

Next:
  1. Set in the environment or in .env: ${variables.join(', ')}
  2. The target needs: ${TARGET_STARTERS[options.target]?.expects}
  3. dossier-bridge check --live
  4. dossier-bridge start
  5. dossier-bridge send ${customer}/${options.platform} --sample`);
}

export async function firstMapping(customer: string, options: InitOptions): Promise<string> {
  if (!NAME_PATTERN.test(customer)) throw new UserError(`"${customer}": ${NAME_RULE}`);
  const platforms = new Map(PLATFORMS.map((platform) => [platform.name, platform]));
  const platform = choose('--platform', options.platform, platforms);
  const starter = choose('--target', options.target, new Map(Object.entries(TARGET_STARTERS)));
  const choices = { customer, platform, type: options.target, starter };

  const text = starterMapping(choices);
  const file = `${customer}.yaml`;
  const { mapping, faults } = compileMapping(
    { customer, file, text },
    createCatalog(() => undefined),
  );
  if (!mapping) throw new Error(faults.map(formatFault).join('\n'));
  const body = Buffer.from(JSON.stringify(platform.sample));
  const sample = { customer, source: platform.name, headers: {}, body };
  const { event } = await readEvent(mapping, createEnvelope({ ...sample, origin: 'platform' }));
  return text + starterTest(choices, event.document?.id ?? '');
}

function choose<Choice>(option: string, name: string, choices: Map<string, Choice>): Choice {
  const choice = choices.get(name);
  if (choice) return choice;
  const names = [...choices.keys()].sort();
  throw new UserError(`${option} must be one of: ${names.join(', ')}${suggest(name, names)}`);
}

function save(folder: string, customer: string, text: string): string {
  const known = existsSync(folder) ? listMappingFiles(folder) : [];
  const existing = known.find((path) => customerOf(path) === customer);
  if (existing) throw new UserError(`${existing} exists already`);
  const path = join(folder, `${customer}.yaml`);
  const shipped = join(dirname(findPackageJSON(import.meta.url) ?? ''), 'mappings', SCHEMA_FILE);
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
    const copy = join(folder, SCHEMA_FILE);
    if (!existsSync(copy) && existsSync(shipped)) copyFileSync(shipped, copy);
  } catch (error) {
    throw new UserError(`cannot write ${path}: ${messageOf(error)}`);
  }
  return path;
}
