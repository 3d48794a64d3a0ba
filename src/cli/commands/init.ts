import type { Command } from 'commander';
import type { InitOptions } from '../mapping/init.ts';

export function addInit(program: Command): void {
  program
    .command('init')
    .description('write a first mapping file, with a passing test')
    .argument('<customer>', 'names the file and the webhook URL')
    .option('--platform <name>', 'who sends the webhooks', 'checkfile')
    .option('--target <type>', 'what to write to', 'sql')
    .action(async (customer: string, options: InitOptions) =>
      (await import('../mapping/init.ts')).init(customer, options),
    );
}
