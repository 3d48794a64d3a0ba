import http from 'node:http';
import https from 'node:https';
import type { Readable } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { codeOf, messageOf } from './errors.ts';

/** Set when Node was told to use HTTPS_PROXY and NO_PROXY; an agent of one's own needs it too. */
export const { proxyEnv } = https.globalAgent.options as { proxyEnv?: NodeJS.ProcessEnv };

export interface HttpRequest {
  method: string;
  url: URL;
  headers: Record<string, string>;
  /** A stream needs its `content-length` among the headers. */
  body?: Buffer | Readable;
  agent?: http.Agent;
  /** For the whole exchange. It starts again with each piece of a streamed body. */
  timeoutMs: number;
  /** The rest of a longer answer is not read. */
  maxAnswerBytes: number;
  signal?: AbortSignal;
}

export interface HttpAnswer {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
  /** False if the body was cut off by `maxAnswerBytes`. */
  isWhole: boolean;
}

/** No answer came. The message names the host but never the path, which may be a secret. */
export class NoAnswerError extends Error {
  readonly code: string;
  /** False when it is certain that the request did not leave. */
  readonly connected: boolean;

  constructor(url: URL, error: unknown, connected: boolean) {
    super(`${connected ? 'no answer from' : 'cannot reach'} ${url.host}: ${messageOf(error)}`);
    this.code = codeOf(error) ?? 'connection_failed';
    this.connected = connected;
  }
}

/** Makes one request. Follows no redirect and repeats nothing. Rejects with NoAnswerError. */
export function httpRequest(request: HttpRequest): Promise<HttpAnswer> {
  const { method, url, body, agent, timeoutMs, maxAnswerBytes, signal } = request;
  const isTls = url.protocol === 'https:';
  const headers: Record<string, string> = { 'user-agent': 'dossier-bridge', ...request.headers };
  if (Buffer.isBuffer(body)) headers['content-length'] = String(body.length);
  const outgoing = (isTls ? https : http).request(url, { method, headers, agent, signal });
  const { promise, resolve, reject } = Promise.withResolvers<HttpAnswer>();

  let connected = false;
  const fail = (error: unknown) => {
    reject(new NoAnswerError(url, error, connected));
    outgoing.destroy();
  };
  const late = { code: 'timeout', message: `timed out after ${timeoutMs / 1000} s` };
  const deadline = setTimeout(fail, timeoutMs, late);

  outgoing.on('error', fail).on('socket', (socket) => {
    // A tunnel through a proxy has finished its handshake by now.
    connected = outgoing.reusedSocket || (socket instanceof TLSSocket && socket.authorized);
    if (!connected) socket.once(isTls ? 'secureConnect' : 'connect', () => (connected = true));
  });
  outgoing.on('response', (response) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const finish = (isWhole: boolean) => {
      const status = response.statusCode ?? 0;
      resolve({ status, headers: response.headers, body: Buffer.concat(chunks), isWhole });
      // A server may refuse an upload without reading it.
      if (!isWhole || !outgoing.writableEnded) outgoing.destroy();
    };
    response.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxAnswerBytes) finish(false);
    });
    response.on('end', () => finish(true)).on('error', fail);
  });

  if (body === undefined || Buffer.isBuffer(body)) {
    outgoing.end(body);
  } else {
    body.on('data', () => deadline.refresh()).on('error', fail);
    body.pipe(outgoing);
  }
  return promise.finally(() => clearTimeout(deadline));
}

export function isSuccess({ status }: HttpAnswer): boolean {
  return status >= 200 && status < 300;
}

/** Whether the same request may succeed later. */
export function isTransient({ status }: HttpAnswer): boolean {
  return status === 408 || status === 429 || status >= 500;
}

/** As in `404 Not Found`. */
export function statusLine({ status }: HttpAnswer): string {
  return `${status} ${http.STATUS_CODES[status] ?? ''}`.trim();
}
