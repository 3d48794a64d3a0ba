import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readSettings } from '../../src/cli/settings.ts';
import { addressMatcher } from '../../src/support/address-ranges.ts';
import { httpRequest } from '../../src/support/http-request.ts';
import { createAuthority } from '../support/certificates.ts';
import { runCli } from '../support/cli.ts';
import { lacks } from '../support/needs.ts';
import { scratchFolder } from '../support/scratch.ts';
import { sampleOf, startDocuments } from './harness.ts';

const unsigned = (guard) => ({ platform: 'generic', auth: 'none', ...guard });
const settingsWith = (variables) => () => readSettings((name) => variables[name]);

describe('addresses', () => {
  const sources = {
    partner: unsigned({ allowIps: ['203.0.113.0/24', '2001:db8::/32'] }),
    local: unsigned({ allowIps: '127.0.0.1' }),
    retab: { allowIps: '127.0.0.1' },
  };
  const statusFrom = async (bridge, source, forwarded) =>
    (await bridge.post(source, {}, forwarded ? { 'x-forwarded-for': forwarded } : {})).status;

  test('a forwarded header means nothing unless its proxy is trusted', async () => {
    for (const variables of [{}, { TRUSTED_PROXIES: '192.0.2.1' }]) {
      const bridge = await startDocuments(sources, { variables });
      expect(await statusFrom(bridge, 'partner')).toBe(403);
      expect(await statusFrom(bridge, 'partner', '203.0.113.9')).toBe(403);
      expect(await statusFrom(bridge, 'local', '198.51.100.1')).toBe(200);
      expect((await bridge.post('retab', {}, { 'Retab-Signature': '00' })).status).toBe(401);
      await bridge.settled();
      expect(await bridge.events()).toMatchObject([{ source: 'local' }]);
    }
  });

  test('behind trusted proxies, the sender is the last address that is not one', async () => {
    const variables = { TRUSTED_PROXIES: '127.0.0.1, 192.0.2.0/24' };
    const bridge = await startDocuments(sources, { variables });
    for (const [forwarded, status] of [
      ['203.0.113.9', 200],
      ['198.51.100.1, 203.0.113.9, 192.0.2.5', 200],
      ['203.0.113.9:4711', 200],
      ['[2001:db8::7]:4711', 200],
      ['2001:db9::7', 403],
      ['203.0.113.9, 198.51.100.1', 403],
      ['203.0.113.9, unknown', 403],
      [undefined, 403],
    ]) {
      expect([forwarded, await statusFrom(bridge, 'partner', forwarded)]).toEqual([
        forwarded,
        status,
      ]);
    }
    expect(bridge.logs).toContainEqual(
      expect.objectContaining({ address: '198.51.100.1', status: 403 }),
    );
  });

  test('an IPv4 range covers its addresses as a dual-stack socket reports them', () => {
    const matches = addressMatcher(['203.0.113.0/24']);
    expect(
      ['::ffff:203.0.113.9', '::ffff:203.0.114.9', undefined].map((one) => matches(one)),
    ).toEqual([true, false, false]);
    expect(settingsWith({ TRUSTED_PROXIES: 'all' })).toThrow(
      'TRUSTED_PROXIES must be IP addresses',
    );
  });
});

describe.skipIf(lacks('openssl'))('TLS', () => {
  /** A certificate issued by another, with its issuer's chain after it. */
  function issueBy(issuer, name, isAuthority = false) {
    const [certPath, keyPath] = ['crt', 'key'].map((ending) => join(scratchFolder(), ending));
    execFileSync(
      'openssl',
      [
        ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1'.split(' '),
        ...['-subj', `/CN=${name}`, '-out', certPath, '-keyout', keyPath],
        ...['-CA', issuer.certPath, '-CAkey', issuer.keyPath],
        ...['-addext', `basicConstraints=critical,CA:${isAuthority}`],
      ],
      { stdio: 'pipe' },
    );
    const cert = readFileSync(certPath, 'utf8') + (issuer.cert ?? '');
    return { cert, key: readFileSync(keyPath, 'utf8'), certPath, keyPath };
  }

  test("a source admits only its own authority's certificates, for its names", async () => {
    // All three authorities have the same name, so only their keys tell them apart.
    const [ours, theirs, unknown] = [createAuthority(), createAuthority(), createAuthority()];
    const server = ours.issue('server');
    const bridge = await startDocuments(
      {
        ours: unsigned({ clientCertificate: { ca: ours.ca } }),
        named: unsigned({ clientCertificate: { ca: ours.ca, names: 'hooks.example.com' } }),
        theirs: unsigned({ clientCertificate: { ca: theirs.ca } }),
        open: unsigned({ allowIps: '127.0.0.1' }),
      },
      { variables: { TLS_CERT: server.cert, TLS_KEY: server.key } },
    );
    async function admitting({ cert, key } = {}) {
      const agent = new Agent({ ca: ours.ca, cert, key });
      const admitted = [];
      for (const source of Object.keys(bridge.mapping.sources)) {
        const url = new URL(bridge.webhookUrl(`acme/${source}`));
        const limits = { timeoutMs: 30_000, maxAnswerBytes: 1000 };
        const { status } = await httpRequest({
          method: 'POST',
          url,
          headers: {},
          body: Buffer.from('{}'),
          agent,
          ...limits,
        });
        expect([200, 403]).toContain(status);
        if (status === 200) admitted.push(source);
      }
      return admitted;
    }
    const root = { certPath: ours.caPath, keyPath: ours.caPath.replace(/crt$/, 'key') };
    const [plain, stranger] = [ours.issue('plain'), unknown.issue('hooks.example.com')];

    expect(await admitting()).toEqual(['open']);
    expect(await admitting(plain)).toEqual(['ours', 'open']);
    expect(await admitting(theirs.issue('hooks.example.com'))).toEqual(['theirs', 'open']);
    expect(await admitting(stranger)).toEqual(['open']);
    expect(await admitting(ours.issue('other', 'DNS:hooks.example.com'))).toEqual([
      'ours',
      'named',
      'open',
    ]);
    const branch = issueBy(root, 'branch', true);
    const fromBranch = issueBy(branch, 'hooks.example.com');
    expect(await admitting(fromBranch)).toEqual(['open']);
    expect(JSON.stringify(bridge.logs)).toContain('must hold intermediate certificates');
    expect(await admitting(issueBy(plain, 'hooks.example.com'))).toEqual(['open']);

    bridge.mapping.sources.theirs.clientCertificate.ca = unknown.ca;
    bridge.mapping.sources.named.clientCertificate.ca += branch.cert;
    bridge.edit(bridge.mapping);
    expect(await admitting(fromBranch)).toEqual(['named', 'open']);
    expect(await admitting(stranger)).toEqual(['theirs', 'open']);
  });

  test('without TLS, a source that needs a certificate admits nobody', async () => {
    const bridge = await startDocuments({
      retab: { clientCertificate: { ca: createAuthority().ca } },
    });
    expect((await bridge.post('retab', sampleOf('retab'))).status).toBe(403);
    expect(JSON.stringify(bridge.logs)).toContain('set TLS_CERT and TLS_KEY');
  });

  test('send reaches its own receiver over TLS, and presents a certificate', async () => {
    const authority = createAuthority();
    const [server, client] = [
      authority.issue('server', 'DNS:hooks.example.com'),
      authority.issue('client'),
    ];
    const bridge = await startDocuments(
      { retab: { clientCertificate: { ca: authority.ca } } },
      { variables: { TLS_CERT: server.cert, TLS_KEY: server.key } },
    );
    const variables = { ...bridge.variables, PORT: new URL(bridge.url).port };
    const args = [
      'send',
      'acme/retab',
      '--sample',
      '--cert',
      client.certPath,
      '--key',
      client.keyPath,
    ];
    expect(await runCli(args, variables)).toMatchObject({
      code: 0,
      stdout: '200 {"received":true}\n',
    });
    await expect.poll(bridge.rows).toMatchObject([{ status: 'validated' }]);
  });

  test('settings that cannot serve TLS are refused at the start', () => {
    const authority = createAuthority();
    const [{ cert }, { key }] = [authority.issue('one'), authority.issue('another')];
    expect(settingsWith({ TLS_CERT: cert })).toThrow('go together');
    expect(settingsWith({ TLS_CERT: cert, TLS_KEY: key })).toThrow(
      'a certificate and its unencrypted key',
    );
    expect(settingsWith({ TLS_CERT: './cert.pem', TLS_KEY: key })).toThrow('add _FILE');
  });
});
