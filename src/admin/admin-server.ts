import { createServer } from 'node:http';
import express from 'express';
import type { Logger } from 'pino';
import {
  addFallbackRoutes,
  addHealthRoutes,
  type Address,
  listen,
  type Listening,
} from '../support/http-server.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { JobContext } from '../worker/job.ts';
import { requireToken } from './admin-token.ts';
import { createApi } from './api.ts';

interface AdminOptions {
  address: Address;
  isReady: () => Promise<boolean>;
  log: Logger;
  metrics: Metrics;
  /** Only a process with a worker serves the API. */
  api?: { worker: JobContext; token: string };
}

export function startAdminServer(options: AdminOptions): Promise<Listening> {
  const { address, isReady, log, metrics, api } = options;
  const app = express().disable('x-powered-by');
  addHealthRoutes(app, isReady);
  app.get('/metrics', async (_request, response) => {
    response.type(metrics.registry.contentType).send(await metrics.registry.metrics());
  });
  if (api) app.use('/api', requireToken(api.token), createApi(api.worker));
  addFallbackRoutes(app, log);
  return listen(createServer(app), address);
}
