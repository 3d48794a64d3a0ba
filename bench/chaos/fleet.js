import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../test/support/free-port.ts';
import { waitFor } from '../wait-for.js';

const MAIN = join(import.meta.dirname, '../../src/cli/main.ts');
const SABOTAGE = join(import.meta.dirname, 'sabotage.js');

/** One process of the product. It is only ever started again after the run itself has killed it. */
export async function startMember(role, name, { folder, variables, onEnd, crashes }) {
  const [port, adminPort] = [await freePort(), await freePort()];
  const log = createWriteStream(join(folder, `${name}.log`));
  let killed = false;

  const member = {
    name,
    port,
    adminUrl: `http://127.0.0.1:${adminPort}`,
    async start() {
      killed = false;
      const flags = variables.SABOTAGE ? ['--import', SABOTAGE] : [];
      const env = { ...variables, PORT: port, ADMIN_PORT: adminPort };
      const child = (member.child = spawn(process.execPath, [...flags, MAIN, role], {
        cwd: folder,
        env,
      }));
      for (const stream of [child.stdout, child.stderr]) stream.pipe(log, { end: false });
      member.exited = once(child, 'exit').then(
        ([code]) => killed || crashes.push(`${name} exited with ${code}`),
      );
      await waitFor(() => {
        if (child.exitCode !== null) throw new Error(`${name} did not start; see ${log.path}`);
        return fetch(`${member.adminUrl}/healthz`).then(
          ({ ok }) => ok,
          () => false,
        );
      }, 200);
    },
    kill() {
      killed = true;
      member.child.kill('SIGKILL');
      return member.exited;
    },
  };
  onEnd(member.kill);
  await member.start();
  return member;
}
