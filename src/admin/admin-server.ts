import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import express, { type RequestHandler } from 'express';
import type { Logger } from 'pino';
import { withDeadline } from '../support/deadline.ts';
import {
  addFallbackRoutes,
  addHealthRoutes,
  type Address,
  listen,
  type Listening,
  sendJson,
} from '../support/http-server.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { JobContext } from '../worker/job.ts';
import { requireToken } from './admin-token.ts';
import { createApi } from './api/api.ts';
import { statusGauges } from './gauges.ts';
import { type Status, statusReader, type StatusSources } from './status.ts';

const CONSOLE_FOLDER = fileURLToPath(new URL('./console/', import.meta.url));
// Below the ten seconds that Prometheus gives a scrape.
const STATUS_DEADLINE_MS = 5_000;

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy allowed, the browser refuses to turn any string into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'no-referrer',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

interface AdminOptions {
  address: Address;
  isReady: () => Promise<boolean>;
  log: Logger;
  metrics: Metrics;
  /** Only a process with a worker serves the API and the console, and gauges the store. */
  api?: { worker: JobContext; token: string } & Pick<StatusSources, 'brokerDepth'>;
}

export function startAdminServer(options: AdminOptions): Promise<Listening> {
  const { address, isReady, log, metrics, api } = options;
  const app = express().disable('x-powered-by');
  app.use((_request, response, next) => (response.set(HEADERS), next()));
  addHealthRoutes(app, isReady);
  if (api) {
    const status = statusReader({ ...api.worker, brokerDepth: api.brokerDepth });
    app.get('/metrics', refreshGauges(metrics, status));
    app.use('/api', requireToken(api.token), refuseOtherSites);
    app.use('/api', createApi({ ...api.worker, readStatus: status }));
    app.use(express.static(CONSOLE_FOLDER, { cacheControl: false }));
  }
  app.get('/metrics', async (_request, response) => {
    response.type(metrics.registry.contentType).send(await metrics.registry.metrics());
  });
  addFallbackRoutes(app, log);
  return listen(createServer(app), address);
}

/** Scrapes need no token, so those that overlap share one reading of the store. */
function refreshGauges(metrics: Metrics, status: () => Promise<Status>) {
  const show = statusGauges(metrics);
  let reading: Promise<Status> | undefined;
  return (async (_request, _response, next) => {
    reading ??= status().finally(() => (reading = undefined));
    show(await withDeadline(reading, STATUS_DEADLINE_MS, 'the store').catch(() => undefined));
    next();
  }) satisfies RequestHandler;
}

/** No cookie carries the token, but a proxy in front might add it to whatever a browser sends. */
const refuseOtherSites: RequestHandler = (request, response, next) => {
  const site = request.get('Sec-Fetch-Site');
  const origin = request.get('Origin');
  const isForeign = site
    ? site !== 'same-origin' && site !== 'none'
    : origin !== undefined && URL.parse(origin)?.host !== request.get('Host');
  if (isForeign) sendJson(response, 403, { error: 'requests from other sites are refused' });
  else next();
};
