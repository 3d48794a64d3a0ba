import { formatFault } from '../mapping/faults.ts';
import { describeUnset } from '../mapping/interpolate.ts';
import { listMappingFiles, loadMappingFile, loadMappingFiles } from '../mapping/mapping-files.ts';
import { UserError } from '../support/errors.ts';
import { createCatalog } from './catalog.ts';
import { loadEnvironment } from './environment.ts';
import { readSettings } from './settings.ts';

export function check(files: string[]): void {
  const readVariable = loadEnvironment();
  const catalog = createCatalog(readVariable);
  const { mappingsDir } = readSettings(readVariable);
  const results =
    files.length > 0
      ? files.map((path) => loadMappingFile(path, catalog))
      : [...loadMappingFiles(listMappingFiles(mappingsDir), catalog).values()];
  if (results.length === 0) throw new UserError(`there are no mapping files in ${mappingsDir}`);

  for (const { mapping, faults } of results) {
    for (const fault of faults) console.log(formatFault(fault));
    if (!mapping) {
      process.exitCode = 1;
      continue;
    }
    const parts = [...mapping.sources.values(), ...mapping.targets.values()];
    const unset = [...new Set(parts.flatMap((part) => part.unset))];
    console.log(`${mapping.file}: ok${unset.length > 0 ? ` (${describeUnset(unset)})` : ''}`);
  }
}
