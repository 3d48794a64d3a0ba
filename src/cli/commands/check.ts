import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('check')
    .description('validate mapping files; exits with 1 on a fault')
    .argument('[file...]', 'mapping files (default: all in MAPPINGS_DIR)')
    .action(async (files: string[]) => (await import('../check.ts')).check(files));
}
