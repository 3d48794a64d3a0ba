import { describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/store/open-store.ts';
import { storeVariables } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';

const file = (key, more) => ({
  key,
  customer: 'acme',
  size: 1,
  stored_at: 1,
  content_type: null,
  bytes: Buffer.from([0, 255]),
  ...more,
});

describe.for(['sqlite', 'postgres'])('on %s', (engine) => {
  const it = test.skipIf(lacks(engine));

  async function open() {
    const databaseUrl = (await storeVariables(engine)).DATABASE_URL;
    const store = await openStore({ dataDir: scratchFolder(), databaseUrl });
    onTestFinished(() => store.close());
    return { store, files: store.db.selectFrom('bridge_files').selectAll().orderBy('key') };
  }

  it('rows come back as they went in, alone or together', async () => {
    const { store, files } = await open();
    const times = [0, -1, 2 ** 31, 2 ** 32, -(2 ** 32) - 1, Number.MAX_SAFE_INTEGER];
    const texts = [null, '', 'NULL', `{"a",b}\\'`, 'ü😀', '$1'];
    const rows = times.map((time, index) =>
      file(`${index}${texts[index]}`, { stored_at: time, content_type: texts[index] }),
    );
    await store.insertRows('bridge_files', rows.slice(0, 5));
    await store.insertRows('bridge_files', rows.slice(5));
    expect(await files.execute()).toEqual(rows);
    expect(await files.where(store.oneOf('key', [rows[3].key])).execute()).toEqual([rows[3]]);
    expect(await files.where(store.oneOf('stored_at', times)).execute()).toEqual(rows);
    expect(await files.where(store.oneOf('stored_at', [])).execute()).toEqual([]);
  });

  it('when one of several steps fails, none is kept and its error is the one reported', async () => {
    const { store, files } = await open();
    const failing = store.transaction((session) => {
      const insert = (...keys) => session.insertRows('bridge_files', keys.map(file));
      return session.together(
        () => insert('a'),
        () => insert('b', 'b'),
        async () => {
          await insert('c').catch(() => undefined);
          await insert('d');
        },
      );
    });
    await expect(failing).rejects.toThrow(/unique/i);
    expect(await files.execute()).toEqual([]);
  });
});
