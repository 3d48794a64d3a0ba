import { statSync } from 'node:fs';
import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { openStore, sqlitePath } from '../../src/store/open-store.ts';
import { serviceVariables } from '../support/bridge.ts';
import { startProcess } from '../support/cli.ts';
import { storeVariables } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';

for (const engine of ['sqlite', 'postgres']) {
  describe.skipIf(lacks(engine))(engine, () => {
    const newLocation = async () => ({
      dataDir: scratchFolder(),
      databaseUrl: (await storeVariables(engine)).DATABASE_URL,
    });

    test('several processes can start on an empty store at once', async () => {
      const variables = serviceVariables({ acme: {} }, await storeVariables(engine));
      const processes = await Promise.all([1, 2, 3].map(() => startProcess('start', variables)));
      for (const { url } of processes) expect((await fetch(`${url}/readyz`)).status).toBe(200);
    });

    test('commits are synced to disk, even where the server default is not to', async () => {
      const location = await newLocation();
      if (location.databaseUrl) location.databaseUrl += '+-csynchronous_commit%3Doff';
      const store = await openStore(location);
      const question = engine === 'sqlite' ? sql`pragma synchronous` : sql`show synchronous_commit`;
      const { rows } = await question.execute(store.db).finally(() => store.close());
      expect(rows).toEqual([
        engine === 'sqlite' ? { synchronous: 2 } : { synchronous_commit: 'on' },
      ]);
    });

    test('a store from a newer release is refused', async () => {
      const location = await newLocation();
      const store = await openStore(location);
      await store.insertRows('bridge_migrations', [{ number: 9999, applied_at: 0 }]);
      await store.close();
      await expect(openStore(location)).rejects.toThrow('written by a newer dossier-bridge');
    });
  });
}

test('only its owner can read a SQLite store', async () => {
  const dataDir = scratchFolder();
  await (await openStore({ dataDir })).close();
  expect(statSync(sqlitePath(dataDir)).mode & 0o077).toBe(0);
});
