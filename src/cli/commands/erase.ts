import type { Command } from 'commander';
import type { EraseOptions } from '../erase.ts';

export function addErase(program: Command): void {
  program
    .command('erase')
    .description("remove one dossier's personal data from the store, for good")
    .requiredOption('--customer <name>', 'whose dossier')
    .requiredOption('--dossier <id>', 'which dossier')
    .option('--dry-run', 'show what would go, and change nothing')
    .option('--yes', 'do not ask first')
    .option('--json', 'print JSON')
    .action(async (options: EraseOptions) => (await import('../erase.ts')).erase(options));
}
