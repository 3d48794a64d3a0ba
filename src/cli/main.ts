import { readFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { Command } from 'commander';
import { UserError } from '../support/errors.ts';
import { importFolder } from '../support/import-folder.ts';

const manifest = readFileSync(findPackageJSON(import.meta.url) ?? '', 'utf8');
const { version, description } = JSON.parse(manifest) as { version: string; description: string };

const program = new Command('dossier-bridge')
  .description(description)
  .version(version)
  .showHelpAfterError('Run with --help for usage.');

// These modules only declare commands. Each imports its work when it runs, which keeps start-up short.
const commands = new URL('./commands/', import.meta.url);
for (const { register } of await importFolder<{ register: (to: Command) => void }>(commands)) {
  register(program);
}

// Started by bin/dossier-bridge.js on an older Node: if that is killed, this must not live on.
process.on('disconnect', () => process.kill(process.pid, 'SIGTERM'));
process.channel?.unref();

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof UserError ? `error: ${error.message}` : error);
  process.exit(1);
}
