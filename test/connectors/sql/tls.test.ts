import { expect, onTestFinished, test } from 'vitest';
import { startBridge } from '../../support/bridge.ts';
import { createAuthority } from '../../support/certificates.ts';
import { validated } from '../../support/checkfile.ts';
import { lacks } from '../../support/needs.ts';
import { startMariaDb, startPostgres } from '../../support/servers.ts';

test.skipIf(lacks('servers', 'openssl')).each([
  ['PostgreSQL', startPostgres],
  ['MariaDB', startMariaDb],
])(
  '%s over TLS: only a certificate that checks out is written to',
  async (_name, startServer) => {
    const { ca, issue } = createAuthority();
    const server = await startServer({ tls: { ...issue('database', 'IP:127.0.0.1'), ca } });
    onTestFinished(server.remove);
    await server.query('create table t (id varchar(20) primary key)');

    const settings = {
      trusted: { tls: { ca } },
      unknown_ca: { tls: true },
      other_name: { tls: { ca }, url: server.url.replace('127.0.0.1', 'localhost') },
      in_the_clear: {},
    };
    const names = Object.keys(settings);
    const bridge = await startBridge({
      acme: {
        targets: Object.fromEntries(
          names.map((name) => [name, { type: 'sql', url: server.url, ...settings[name] }]),
        ),
        routes: names.map((name) => ({
          ...{ name, on: 'document.validated', target: name, object: 't' },
          key: { id: { value: name } },
        })),
      },
    });
    await bridge.send(validated('f'));
    const reasonOf = async (name) => (await bridge.target(`acme/${name}`))?.pause_reason;
    await expect.poll(() => reasonOf('unknown_ca')).toMatch(/certificate/);
    await expect.poll(() => reasonOf('other_name')).toMatch(/does not match/);
    await expect.poll(() => reasonOf('in_the_clear')).toMatch(/no encryption|insecure|denied/i);
    await expect
      .poll(() => server.query('select id from t'), { timeout: 10_000 })
      .toEqual([{ id: 'trusted' }]);
  },
  300_000,
);
