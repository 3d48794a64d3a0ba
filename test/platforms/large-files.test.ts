import { hash, randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serviceVariables } from '../support/bridge.ts';
import { startProcess } from '../support/cli.ts';
import { createDatabase, queueVariables, storeVariables } from '../support/databases.ts';
import { lacks } from '../support/needs.ts';
import { multipart, sampleOf, startDocuments } from './harness.ts';
import { SECRET, SENDERS } from './senders.ts';

const FILE = randomBytes(25 * 1024 * 1024);

const ENCODINGS = {
  retab: () => {
    const url = `data:application/pdf;base64,${FILE.toString('base64')}`;
    return [Buffer.from(JSON.stringify({ document: { filename: 'scan.pdf', url }, json: {} })), {}];
  },
  cambrion: () =>
    multipart(
      ['payload', JSON.stringify(sampleOf('cambrion'))],
      ['documents[0]', FILE, 'scan.pdf'],
    ),
};

const withServers = test.skipIf(lacks('rabbitmq', 'postgres'));

withServers.each(Object.keys(ENCODINGS))(
  'a 25 MB file from %s arrives intact with RabbitMQ',
  async (platform) => {
    const variables = { ...queueVariables(), ...(await storeVariables('postgres')) };
    const bridge = await startDocuments({ [platform]: {} }, { files: true, variables });
    expect((await bridge.post(platform, ...(await ENCODINGS[platform]()))).status).toBe(200);
    await bridge.settled();
    expect((await bridge.rows()).map(({ file }) => hash('sha256', file))).toEqual([
      hash('sha256', FILE),
    ]);
  },
);

withServers.skipIf(!existsSync('/proc/self/status')).each(Object.keys(ENCODINGS))(
  'twenty such files from %s at once keep the receiver under 1 GB',
  async (platform) => {
    const store = await createDatabase('postgres');
    const mapping = { sources: { in: { platform, secret: SECRET } } };
    const variables = serviceVariables(
      { acme: mapping },
      { ...queueVariables(), DATABASE_URL: store.url },
    );
    const receiver = await startProcess('receiver', variables);
    const [body, type] = await ENCODINGS[platform]();
    const headers = {
      ...type,
      ...SENDERS.find((one) => one.platform === platform).sign(body, SECRET),
    };

    // On a busy machine the last in line may be told to come back, as a platform then does.
    async function deliver() {
      const { status } = await fetch(`${receiver.url}/webhooks/acme/in`, {
        method: 'POST',
        body,
        headers,
      });
      return status === 503 ? deliver() : status;
    }
    expect(await Promise.all(Array.from({ length: 20 }, deliver))).toEqual(Array(20).fill(200));
    const [{ count }] = await store.query(
      `select count(*)::int from bridge_inbox where size = ${body.length}`,
    );
    expect(count).toBeGreaterThanOrEqual(20);
    const [, peakKb] = /VmHWM:\s+(\d+)/.exec(
      readFileSync(`/proc/${receiver.child.pid}/status`, 'utf8'),
    );
    expect(Number(peakKb) * 1024).toBeLessThan(1e9);
  },
  300_000,
);
