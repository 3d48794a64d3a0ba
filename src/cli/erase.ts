import { eraseDossier } from '../admin/erase.ts';
import { UserError } from '../support/errors.ts';
import { plural } from '../support/plural.ts';
import { confirm, operatorName, withInstallation } from './operator.ts';

export interface EraseOptions {
  customer: string;
  dossier: string;
  dryRun?: boolean;
  yes?: boolean;
  json?: boolean;
}

/** Needs no mapping file: a former customer's data must be erasable too. */
export function erase({ customer, dossier, dryRun = false, yes, json }: EraseOptions) {
  return withInstallation(async (parts) => {
    async function run(dryRun: boolean) {
      const actor = { customer, operator: operatorName() };
      const report = await eraseDossier(parts, actor, dossier, dryRun);
      if (!report) throw new UserError(`the store has no dossier "${dossier}" of "${customer}"`);
      const { events, documents, writes, unfinishedWrites, files } = report;
      const counts = [
        plural(events, 'event'),
        plural(documents, 'document'),
        plural(writes, 'write') + (unfinishedWrites > 0 ? ` (${unfinishedWrites} not landed)` : ''),
        files === undefined ? 'their files' : plural(files, 'file'),
      ];
      return { report, what: `dossier ${dossier}: ${counts.join(', ')}` };
    }

    if (!dryRun && !yes) await confirm(`Erase ${(await run(true)).what}? This cannot be undone.`);
    const { report, what } = await run(dryRun);
    const text = dryRun
      ? `Dry run: would erase ${what}.`
      : `Erased ${what}.\nRecords in the targets and in backups are not touched.`;
    console.log(json ? JSON.stringify(report, null, 2) : text);
  });
}
