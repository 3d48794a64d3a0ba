import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serviceVariables, startBridge } from '../support/bridge.ts';
import { validated } from '../support/checkfile.ts';
import { runCli, spawnCli, startProcess } from '../support/cli.ts';
import { createOnboarding } from '../support/onboarding.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';

const ANY_PORTS = { PORT: '0', ADMIN_PORT: '0' };

test('--version and --help', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect((await runCli(['--version'])).stdout).toBe(`${version}\n`);
  const { stdout } = await runCli(['--help']);
  for (const command of ['start', 'receiver', 'worker', 'demo', 'check', 'send']) {
    expect(stdout).toMatch(new RegExp(`^  ${command} `, 'm'));
  }
});

test('demo --once plays a dossier to completion, twice over, and leaves nothing behind', async () => {
  const cwd = scratchFolder();
  const variables = { ...ANY_PORTS, TMPDIR: cwd, DATABASE_URL: 'postgres://127.0.0.1:1/unused' };
  for (let round = 0; round < 2; round++) {
    const { code, stdout, stderr } = await runCli(['demo', '--once'], variables, { cwd });
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/sent again +duplicate, dropped/);
    expect(stdout).toMatch(/fil_bank_1 +DOS-1001 +bank_statement +rejected/);
    expect(stdout).toMatch(/DOS-1001 +complete +20/);
  }
  expect(readdirSync(cwd)).toEqual([]);
});

test('demo keeps serving, and send works from its folder', async () => {
  const demo = spawnCli(['demo'], ANY_PORTS);
  await expect.poll(() => demo.stdout).toContain('Ctrl-C');
  const cwd = /(\S+)\/\.env/.exec(demo.stdout)[1];
  writeFileSync(join(cwd, 'event.json'), JSON.stringify(validated('mine')));
  const sent = await runCli(['send', 'demo/checkfile', 'event.json'], {}, { cwd });
  expect(sent).toMatchObject({ code: 0, stdout: expect.stringContaining('200 {"received":true}') });
  expect(await demo.kill('SIGINT')).toBe(0);
});

test('send signs a file saved on Windows, and says what went wrong otherwise', async () => {
  const target = await createOnboarding();
  const bridge = await startBridge({ acme: target.mapping });
  const file = join(scratchFolder(), 'event.json');
  writeFileSync(file, `\uFEFF${JSON.stringify(validated('é'), null, 2)}\r\n`, 'utf16le');
  const send = (path, url = bridge.url) =>
    runCli(['send', path, file, '--url', url], bridge.variables);

  expect((await send('acme/checkfile')).code).toBe(0);
  await expect.poll(target.documents).toMatchObject([{ file_id: 'é' }]);
  expect((await send('acne/checkfile')).stderr).toContain('did you mean "acme"?');
  expect(await send('acme/checkfile', `http://127.0.0.1:${await freePort()}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Is a receiver running there?'),
  });
});

test.each([
  ['worker', {}, 'neither DATABASE_URL nor AMQP_URL is set'],
  ['receiver', {}, 'neither DATABASE_URL nor AMQP_URL is set'],
  ['worker', { AMQP_URL: 'amqp://127.0.0.1:1', DATA_DIR: '' }, 'a store that all processes share'],
  [
    'worker',
    { DATABASE_URL: 'postgres://u:hunter2@127.0.0.1:1/x' },
    'cannot open the store at PostgreSQL',
  ],
  [
    'start',
    { DATABASE_URL: 'mysql://u:hunter2@127.0.0.1/x' },
    'DATABASE_URL must be a postgres:// URL',
  ],
  ['start', { PORT: '80a' }, 'PORT must be a port number'],
  ['start', { ADMIN_TOKEN: undefined, ADMIN_TOKEN_FILE: 'absent' }, 'cannot read ADMIN_TOKEN_FILE'],
])('%s with %j says why it cannot run', async (role, variables, reason) => {
  const { code, stdout, stderr } = await runCli([role], serviceVariables({ acme: {} }, variables));
  expect([code, stderr]).toEqual([1, expect.stringContaining(reason)]);
  expect(stdout + stderr).not.toMatch(/hunter2|\n +at /);
});

test('a port that is taken is named', async () => {
  const { url, variables } = await startBridge({ acme: {} });
  const { code, stderr } = await runCli(['start'], { ...variables, PORT: new URL(url).port });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/the port is in use. Set PORT/)]);
});

test('start reads .env and NAME_FILE, and logs its webhook URLs', async () => {
  const cwd = scratchFolder();
  const sources = { checkfile: { platform: 'checkfile', secret: '${SECRET}' } };
  const { MAPPINGS_DIR } = serviceVariables({ acme: { sources } });
  writeFileSync(join(cwd, 'secret.txt'), 'from-a-file\r\n');
  writeFileSync(
    join(cwd, '.env'),
    `\uFEFFSECRET_FILE=secret.txt\r\nMAPPINGS_DIR=${MAPPINGS_DIR}\r\n`,
  );
  writeFileSync(join(cwd, 'event.json'), '{}');
  const service = await startProcess('start', ANY_PORTS, { cwd });
  expect(service.stdout).toContain(`webhook URL: ${service.webhookUrl}`);

  const args = ['send', 'acme/checkfile', 'event.json', '--url', service.url];
  expect((await runCli(args, { SECRET: 'from-a-file' }, { cwd })).code).toBe(0);
  expect(await runCli(args, { SECRET: 'other' }, { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('401'),
  });
});
