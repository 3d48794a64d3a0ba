import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { externalId, number, text } from '../../test/connectors/salesforce/fake/objects.ts';
import { startFakeOrg } from '../../test/connectors/salesforce/fake/org.ts';
import { startCap } from '../../test/connectors/sap/servers/cap.ts';
import { startGateway } from '../../test/connectors/sap/servers/gateway.ts';
import { createProxy } from '../../test/support/tcp-proxy.ts';
import { REQUIRED_TYPES } from './story.js';

const TABLES = `
  create table documents (id text primary key, dossier text, type text, status text, tick int, note text);
  create table dossiers (id text primary key, status text, tick int);
  create table history (position bigserial primary key, change jsonb);
  create function record_change() returns trigger language plpgsql as
    $$ begin insert into history (change) values (to_jsonb(new)); return null; end $$;
  create trigger record after insert or update on documents for each row execute function record_change();
  create trigger record after insert or update on dossiers for each row execute function record_change();`;

/** The customer's systems: SQL, the Salesforce fake, the SAP test server and an HTTP endpoint. */
export async function startTargets(postgres, onEnd) {
  await postgres.query(TABLES);
  const sqlLine = await createProxy(postgres.url);
  onEnd(sqlLine.stop);

  const orgHistory = [];
  const validate = (record) => void orgHistory.push(fromSalesforce(record));
  const shared = { id__c: externalId(), status__c: text(20), tick__c: number(9, 0) };
  const own = { dossier__c: text(20), type__c: text(20), note__c: text(20) };
  const org = await startFakeOrg({
    latencyMs: 20,
    objects: {
      documents__c: { fields: { ...shared, ...own }, validate },
      dossiers__c: { fields: shared, validate },
    },
  });
  onEnd(() => org.stop());

  const cap = await startCap();
  onEnd(cap.stop);
  const gateway = await startGateway(cap);
  onEnd(gateway.stop);

  const notifications = [];
  const endpoint = createServer((request, response) => {
    json(request).then(
      ({ dossier }) => {
        notifications.push({ dossier, idempotencyKey: request.headers['idempotency-key'] });
        response.writeHead(204).end();
      },
      () => response.destroy(),
    );
  });
  await once(endpoint.listen(0, '127.0.0.1'), 'listening');
  onEnd(() => endpoint.close().closeAllConnections());

  return {
    sqlLine,
    org,
    gateway,
    mapping: mappingFor({
      sql: { type: 'sql', url: sqlLine.url, timeoutSeconds: 10 },
      salesforce: org.target,
      sap: { ...gateway.target('v2'), timeoutSeconds: 10, settleSeconds: 15 },
      http: { type: 'http', url: `http://127.0.0.1:${endpoint.address().port}/` },
    }),
    /** All that the targets hold, in the checker's terms. */
    read: async () => ({
      records: {
        sql: {
          documents: await postgres.query('select * from documents'),
          dossiers: await postgres.query('select * from dossiers'),
          history: (await postgres.query('select change from history order by position')).map(
            ({ change }) => change,
          ),
        },
        salesforce: {
          documents: org.records('documents__c').map(fromSalesforce),
          dossiers: org.records('dossiers__c').map(fromSalesforce),
          history: orgHistory,
        },
      },
      invoices: (await cap.read('A_SupplierInvoice')).map(
        (one) => one.SupplierInvoiceIDByInvcgParty,
      ),
      notifications,
    }),
  };
}

function fromSalesforce(record) {
  const plain = Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name.replace('__c', ''), value]),
  );
  return { ...plain, tick: Number(plain.tick) };
}

function mappingFor(targets) {
  const onDocuments = ['document.validated', 'document.rejected'];
  function recordRoutes(target, suffix) {
    const named = (fields) =>
      Object.fromEntries(Object.entries(fields).map(([name, from]) => [name + suffix, from]));
    const route = (name, on, object, id, fields) => ({
      ...{ name: `${target} ${name}`, on, target, object: object + suffix },
      ...{ key: named({ id }), fields: named(fields) },
    });
    return [
      route('documents', onDocuments, 'documents', 'document.id', {
        ...{ dossier: 'dossier.id', type: 'document.type', status: 'document.status' },
        ...{ tick: 'fields.tick', note: 'fields.note' },
      }),
      // Every document of a dossier writes this one record, and so do its completions.
      route('activity', onDocuments, 'dossiers', 'dossier.id', { tick: 'fields.tick' }),
      route('status', ['dossier.completed', 'dossier.reopened'], 'dossiers', 'dossier.id', {
        status: 'dossier.status',
      }),
    ];
  }
  const invoices = {
    ...{ name: 'invoices', on: 'document.validated', when: 'document.type = "invoice"' },
    ...{ target: 'sap', object: 'A_SupplierInvoice', mode: 'create' },
    key: { InvoicingParty: { value: '42' }, SupplierInvoiceIDByInvcgParty: 'fields.number' },
    fields: { InvoiceGrossAmount: 'fields.tick' },
  };
  const notify = {
    name: 'notify',
    on: 'dossier.completed',
    target: 'http',
    fields: { dossier: 'dossier.id' },
  };
  return {
    version: 1,
    sources: { checkfile: { platform: 'checkfile', secret: '${SECRET}' } },
    targets,
    dossier: { requires: REQUIRED_TYPES },
    routes: [...recordRoutes('sql', ''), ...recordRoutes('salesforce', '__c'), invoices, notify],
  };
}
