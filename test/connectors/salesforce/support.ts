import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { salesforce } from '../../../connectors/salesforce/definition.ts';
import { fitFields } from '../../../src/values/fit.ts';
import { startBridge } from '../../support/bridge.ts';
import { validated } from '../../support/checkfile.ts';
import { externalId, text } from './fake/objects.ts';
import { startFakeOrg } from './fake/org.ts';

export const signal = new AbortController().signal;

/** An object with a key, a text, and any further fields and rules. */
export const item = (fields, rules) => ({
  fields: { Key__c: externalId(), Text__c: text(40), ...fields },
  ...rules,
});

/** A fake org that stops when the test ends. */
export async function createOrg(objects = { Item__c: item() }, options = {}) {
  const org = await startFakeOrg({ objects, ...options });
  onTestFinished(() => org.stop());
  return org;
}

/** The connector alone. Its `write` takes plain values, and converts them as the worker does. */
export async function openConnector({ type, ...config }, call = {}) {
  const gauges = {};
  const connector = await salesforce.open(salesforce.configSchema.parse(config), {
    log: pino({ enabled: false }),
    setGauge: (name, _help, value) => (gauges[name] = value),
  });
  const describe = (object, fields = [], refresh = false) =>
    connector.describe({ object, fields, refresh, signal });

  async function toWrite({ object = 'Item__c', mode = 'upsert', key = {}, fields = {}, ...rest }) {
    const schema = await describe(object, Object.keys({ ...key, ...fields }));
    const fit = (plain, role) => {
      const mapped = Object.entries(plain).map(([name, value]) => [name, { value }]);
      const { values, faults } = fitFields(Object.fromEntries(mapped), schema, {}, role);
      if (faults.length > 0) throw new Error(JSON.stringify(faults));
      return values;
    };
    const id = JSON.stringify([object, key]);
    return { id, object, mode, options: {}, key: fit(key, 'key'), fields: fit(fields), ...rest };
  }

  async function write(...given) {
    const batch = [];
    for (const one of given) batch.push(await toWrite(one));
    return connector.write(batch, { signal, assertLease() {}, async remember() {}, ...call });
  }
  return { connector, gauges, describe, write };
}

export const upsert = (Key__c, fields) => ({ key: { Key__c }, fields });
export const times = (length, make) => Array.from({ length }, (_, index) => make(index));
export const statuses = (outcomes) => outcomes.map(({ status }) => status);

/** The whole service, with one route from `document(id, text)` to Item__c. */
export function startItemBridge(org, target = {}, route = {}) {
  const items = { name: 'items', on: 'document.validated', target: 'crm', object: 'Item__c' };
  const values = { key: { Key__c: 'document.id' }, fields: { Text__c: 'fields.text' } };
  const routes = [{ ...items, ...values, ...route }];
  return startBridge({ acme: { targets: { crm: { ...org.target, ...target } }, routes } });
}

export const document = (id, text = 'text') => validated(id, { fields: { text } });
