import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { serviceVariables } from '../../support/bridge.ts';
import { createAuthority } from '../../support/certificates.ts';
import { postSigned, validated } from '../../support/checkfile.ts';
import { startProcess } from '../../support/cli.ts';
import { startEndpoint } from './endpoint.ts';

test('goes through HTTPS_PROXY with its client certificate, and knows a lost answer there', async () => {
  const { ca, issue } = createAuthority();
  const endpoint = await startEndpoint(
    (_request, response) => void (endpoint.requests.length === 1 && response.destroy()),
    { tls: { ...issue('server'), ca, requestCert: true } },
  );
  const { host, port } = new URL(endpoint.url);
  const tunnels = [];
  const proxy = createServer().on('connect', (request, client) => {
    tunnels.push(request.url);
    const remote = connect(Number(port), '127.0.0.1');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    for (const socket of [client, remote]) socket.on('error', () => undefined);
    client.pipe(remote).pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());

  const { cert, key } = issue('bridge');
  const acme = {
    targets: { hook: { type: 'http', url: endpoint.url, tls: { ca, cert, key } } },
    routes: [{ name: 'tell', on: 'document.validated', target: 'hook', body: 'document' }],
  };
  const HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`;
  const variables = serviceVariables({ acme }, { NODE_USE_ENV_PROXY: '1', HTTPS_PROXY });
  const service = await startProcess('start', variables);
  await postSigned(service.webhookUrl, validated('f1'));

  const messages = () => service.logs().map(({ msg }) => msg);
  await expect.poll(messages).toContain('writes landed');
  expect(messages()).toContain('write retry');
  expect(endpoint.requests).toMatchObject([{ client: 'bridge' }, { client: 'bridge' }]);
  expect(tunnels).toEqual([host, host]);
});
