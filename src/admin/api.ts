import express, { type Router } from 'express';
import { z } from 'zod';
import { dossierView } from '../dossier/views.ts';
import { dossierKey } from '../events/event.ts';
import { INTERNAL_SOURCE, internalEnvelope } from '../events/internal-event.ts';
import { requirementSchema } from '../mapping/schema.ts';
import { loadDocumentsOf, loadStates } from '../store/dossier-state.ts';
import { listWrites } from '../store/list-writes.ts';
import type { Store } from '../store/store.ts';
import { WRITE_STATUSES } from '../store/tables.ts';
import { sendJson } from '../support/http-server.ts';
import type { JobContext } from '../worker/job.ts';

class ApiError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const dossierId = z.string().regex(/^(?=.*\S)[^\0]{1,500}$/s, 'not a usable dossier id');
const requirementsBody = z.strictObject({ requires: z.array(requirementSchema) });
const writesQuery = z.object({
  status: z.enum(WRITE_STATUSES).optional(),
  limit: z.coerce.number().int().min(1).max(500).default(100),
  cursor: z.coerce.number().int().optional(),
});

export function createApi({ store, mappings, intake }: JobContext): Router {
  const api = express.Router();
  api.param('customer', (_request, _response, next, customer: string) => {
    next(mappings.customers.has(customer) ? undefined : new ApiError(404, 'no such customer'));
  });

  api.get('/customers/:customer/dossiers/:id', async ({ params }, response) => {
    sendJson(response, 200, await readDossier(store, params.customer, parse(dossierId, params.id)));
  });

  api.put(
    '/customers/:customer/dossiers/:id',
    express.json({ type: () => true }),
    async (request, response) => {
      const { customer } = request.params;
      const id = parse(dossierId, request.params.id);
      const { requires } = parse(requirementsBody, request.body);
      if (!mappings.get(customer)) throw new ApiError(409, "the customer's mapping has faults");
      const event = { name: 'requirements.set', dossierId: id, requires };
      await intake.accept([internalEnvelope(customer, INTERNAL_SOURCE, event)]);
      sendJson(response, 200, await readDossier(store, customer, id));
    },
  );

  api.get('/customers/:customer/writes', async ({ params, query }, response) => {
    sendJson(response, 200, await listWrites(store, params.customer, parse(writesQuery, query)));
  });
  return api;
}

async function readDossier(store: Store, customer: string, id: string) {
  const [dossier] = await loadStates(store, 'bridge_dossiers', [dossierKey(customer, id)]);
  if (!dossier) throw new ApiError(404, 'no such dossier');
  return dossierView(dossier, await loadDocumentsOf(store, dossier));
}

function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (!result.success) throw new ApiError(400, z.prettifyError(result.error));
  return result.data;
}
