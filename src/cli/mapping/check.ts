import { type Fault, formatFault } from '../../mapping/faults.ts';
import { describeUnset } from '../../mapping/interpolate.ts';
import { warnOfLiteralSecrets } from '../../mapping/literal-secrets.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import { selectMappings } from './select-mappings.ts';

export interface CheckOptions {
  live?: boolean;
}

export async function check(paths: string[], { live }: CheckOptions): Promise<void> {
  for (const { mapping, faults, layers } of selectMappings(paths)) {
    const notes = mapping ? unsetNote(mapping) : [];
    if (layers) warnOfLiteralSecrets(layers);
    if (live && mapping && layers) {
      const { checkLive } = await import('./check-live.ts');
      notes.unshift(...(await checkLive(mapping, layers.faults)));
      faults.push(...layers.faults.list);
    }
    printFaults([...faults, ...(layers?.faults.warnings ?? [])]);
    if (!mapping || faults.length > 0) process.exitCode = 1;
    else console.log(`${mapping.file}: ok${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`);
  }
}

export function printFaults(faults: Fault[]): void {
  for (const fault of faults) {
    console.log(formatFault(fault));
    if (fault.text) console.log(`    ${fault.line} | ${fault.text}`);
  }
}

function unsetNote({ sources, targets }: Mapping): string[] {
  const parts = [...sources.values(), ...targets.values()];
  const apis = [...sources.values()].flatMap(({ api }) => api ?? []);
  const unset = [...new Set([...parts, ...apis].flatMap((part) => part.unset))];
  return unset.length > 0 ? [describeUnset(unset)] : [];
}
