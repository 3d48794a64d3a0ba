import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { startBridge } from '../../support/bridge.ts';

/**
 * A server that records its requests. `answer(request, response)` returns a status, or
 * `{ status, headers, body }`; with nothing it answers 200. It can be replaced later.
 */
export async function startEndpoint(answer = () => 200, { tls, port = 0 } = {}) {
  const endpoint = { requests: [], answer };
  const server = (tls ? https : http).createServer(tls ?? {}, async (incoming, response) => {
    const bytes = await buffer(incoming).catch(() => undefined);
    if (!bytes) return;
    const { method, url, headers, socket } = incoming;
    const request = { method, url, headers, bytes, text: bytes.toString(), at: Date.now() };
    if (/json/.test(headers['content-type'])) request.json = JSON.parse(request.text);
    if (tls) request.client = socket.getPeerCertificate().subject?.CN;
    endpoint.requests.push(request);

    const given = (await endpoint.answer(request, response)) ?? 200;
    const { status = 200, body, ...rest } = typeof given === 'number' ? { status: given } : given;
    if (response.destroyed || response.headersSent) return;
    const isJson = typeof body === 'object';
    response.writeHead(status, {
      ...(isJson && { 'content-type': 'application/json' }),
      ...rest.headers,
    });
    response.end(isJson ? JSON.stringify(body) : body);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.closeAllConnections(), void server.close()));
  endpoint.url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  endpoint.bodies = () => endpoint.requests.map(({ json }) => json);
  return endpoint;
}

/** Gives each answer once, and 200 after that. */
export const inTurn =
  (...answers) =>
  () =>
    answers.shift();

/** The service with one HTTP target, `hook`, and one route to it. */
export async function startHook({ answer, target, route, path = '/in', ...mapping } = {}) {
  const endpoint = await startEndpoint(answer);
  const hook = { type: 'http', url: endpoint.url + path, ...target };
  const on = ['document.validated', 'document.rejected'];
  const routes = [
    { name: 'tell', on, target: 'hook', ...(route ?? { fields: { id: 'document.id' } }) },
  ];
  const bridge = await startBridge({ acme: { targets: { hook }, routes, ...mapping } });
  return { endpoint, bridge };
}

export function formOf({ bytes, headers }) {
  return new Response(bytes, { headers: { 'content-type': headers['content-type'] } }).formData();
}
