import type { Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Express, NextFunction, Request, Response } from 'express';
import type { Logger } from 'pino';
import { codeOf, messageOf, UserError } from './errors.ts';
import type { Stoppable } from './loop.ts';

const IDLE_SWEEP_MS = 50;

export interface Address {
  host: string;
  port: number;
  /** The variable that sets the port, for error texts. */
  variable: string;
}

export interface Listening extends Stoppable {
  url: string;
}

export async function listen(
  server: Server,
  address: Address,
  scheme = 'http',
): Promise<Listening> {
  const { host, port, variable } = address;
  try {
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host, port }, resolve);
    });
  } catch (error) {
    const problem = codeOf(error) === 'EADDRINUSE' ? 'the port is in use' : messageOf(error);
    throw new UserError(
      `cannot listen on ${host}:${port}: ${problem}. Set ${variable} to another.`,
    );
  }
  const bound = server.address() as AddressInfo;
  return {
    url: `${scheme}://${host.includes(':') ? `[${host}]` : host}:${bound.port}`,
    async stop() {
      // Requests in flight finish; kept-alive connections must not bring new ones for ever.
      server.prependListener('request', (_request, response: ServerResponse) => {
        response.setHeader('Connection', 'close');
      });
      const sweep = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP_MS);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
    },
  };
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  const text = JSON.stringify(body);
  response.writeHead(status, {
    'Content-Type': 'application/json; charset=utf-8',
    'Content-Length': Buffer.byteLength(text),
  });
  response.end(text);
}

export function addHealthRoutes(app: Express, isReady: () => Promise<boolean>): void {
  app.get('/healthz', (_request, response) => sendJson(response, 200, { status: 'ok' }));
  app.get('/readyz', async (_request, response) => {
    const ready = await isReady();
    sendJson(response, ready ? 200 : 503, { status: ready ? 'ready' : 'not ready' });
  });
}

/** Answers unknown paths and errors in JSON, in place of Express's pages with stack traces. */
export function addFallbackRoutes(app: Express, log: Logger): void {
  app.use((_request, response) => sendJson(response, 404, { error: 'not found' }));
  app.use((error: unknown, _request: Request, response: Response, next: NextFunction) => {
    if (response.headersSent) return next(error);
    const { status } = error as { status?: unknown };
    if (typeof status === 'number' && status >= 400 && status < 500) {
      return sendJson(response, status, { error: messageOf(error) });
    }
    log.error({ error: messageOf(error) }, 'a request failed');
    sendJson(response, 500, { error: 'internal error' });
  });
}
