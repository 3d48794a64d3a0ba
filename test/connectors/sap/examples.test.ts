import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { serviceVariables, startBridge } from '../../support/bridge.ts';
import { SECRET } from '../../support/checkfile.ts';
import { runCli } from '../../support/cli.ts';
import { startSapExampleServers } from './servers/examples.ts';
import { mappingFor, RECORDS } from './support.ts';

let servers;
beforeAll(async () => void (servers = await startSapExampleServers()));
afterAll(() => servers.stop());

const variables = () => ({ ...servers.variables, CHECKFILE_SECRET: SECRET, RETAB_SECRET: SECRET });
const pathOf = (name) => join(import.meta.dirname, `../../../mappings/examples/sap-${name}.yaml`);

/** Runs an example, and gives the events of its own test. */
async function start(name) {
  const text = readFileSync(pathOf(name), 'utf8');
  const bridge = await startBridge({ acme: text }, variables());
  return { bridge, events: parse(text).tests[0].events.map(({ payload }) => payload) };
}

test('the business partner example creates a partner with address and tax number', async () => {
  const { bridge, events } = await start('business-partner');
  await bridge.play(...events);
  const expand = 'to_BusinessPartnerAddress,to_BusinessPartnerTax';
  expect(await servers.cap.read('A_BusinessPartner', expand)).toMatchObject([
    {
      SearchTerm1: 'RITTERSPORN WERKZEUG',
      OrganizationFoundationDate: '2011-05-24',
      to_BusinessPartnerAddress: [{ PostalCode: '01067' }],
      to_BusinessPartnerTax: [{ BPTaxNumber: 'DE000000001' }],
    },
  ]);
});

test('the invoice example parks an invoice with its lines and its file', async () => {
  const { bridge, events } = await start('supplier-invoice');
  const body = JSON.stringify(events[0]);
  const headers = { 'retab-signature': createHmac('sha256', SECRET).update(body).digest('hex') };
  await fetch(bridge.webhookUrl('acme/invoices'), { method: 'POST', headers, body });
  await bridge.settled();
  expect(await servers.cap.read('A_SupplierInvoice', 'to_SupplierInvoiceItemGLAcct')).toMatchObject(
    [
      {
        InvoiceGrossAmount: '1273.3',
        to_SupplierInvoiceItemGLAcct: [{ SupplierInvoiceItemText: 'Fräser' }, { TaxCode: 'V1' }],
      },
    ],
  );
  expect(servers.gateway.attachments).toMatchObject([{ name: 'RE-4711.pdf' }]);
});

test('the Business One example releases a supplier when its dossier is complete', async () => {
  const { bridge, events } = await start('business-one');
  const partners = servers.serviceLayer.records.BusinessPartners;
  await bridge.play(events[0]);
  expect(partners).toMatchObject([{ Frozen: 'tYES', BPAddresses: [{ City: 'Leeds' }] }]);
  await bridge.play(events[1]);
  expect(partners).toMatchObject([{ Frozen: 'tNO' }]);
});

test('check --live passes the examples, and names what SAP would not take', async () => {
  const examples = ['business-partner', 'supplier-invoice', 'business-one'].map(pathOf);
  expect(await runCli(['check', '--live', ...examples], variables())).toMatchObject({ code: 0 });

  const route = { object: 'A_SupplierInvoice', key: { IsReversed: 'fields.reversed' } };
  const acme = mappingFor(servers.gateway.target(), route);
  const { code, stdout } = await runCli(['check', '--live'], serviceVariables({ acme }));
  expect(code).toBe(1);
  expect(stdout).toContain('A_SupplierInvoice cannot be searched by IsReversed');
  expect(stdout).toContain('A_SupplierInvoice allows no changes; use mode: create');
});

test('check names each fault of a target', async () => {
  const faulty = [
    { url: 'http://erp.example/x' },
    { url: 'https://erp.example/x?sap-client=100' },
    { client: '1' },
    { auth: { type: 'certificate', cert: '-----BEGIN' } },
    {
      auth: {
        type: 'client-credentials',
        tokenUrl: 'http://id.example',
        clientId: 'a',
        clientSecret: '${SAP_SECRET}',
      },
    },
  ];
  const mappings = faulty.map((change, index) => [
    `c${index}`,
    mappingFor({ type: 'sap-odata', url: 'https://erp.example/x', ...change }, RECORDS),
  ]);
  const { code, stdout } = await runCli(
    ['check'],
    serviceVariables(Object.fromEntries(mappings), { SAP_SECRET: 'b' }),
  );
  expect(code).toBe(1);
  expect(stdout.match(/targets\.erp\..*/g)).toEqual([
    'targets.erp.url: must use https; to send in the clear, set allowHttp: true',
    'targets.erp.url: must be the service root, without a query',
    'targets.erp.client: must be three digits, such as "100"',
    'targets.erp.auth: needs cert and key, or p12',
    'targets.erp.auth.tokenUrl: must use https; to send in the clear, set allowHttp: true',
  ]);
});
