import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { startBridge } from '../../support/bridge.ts';
import { postSigned, validated } from '../../support/checkfile.ts';
import { startCap } from './servers/cap.ts';
import { startGateway } from './servers/gateway.ts';
import { startServiceLayer } from './servers/service-layer.ts';

/** Runs one OData server for the test file. `cap.gateway()` empties it and gives a new front. */
export function useCap() {
  const cap = {
    async gateway(options) {
      await cap.empty();
      const gateway = await startGateway(cap, options);
      onTestFinished(gateway.stop);
      return gateway;
    },
  };
  beforeAll(async () => void Object.assign(cap, await startCap()));
  afterAll(() => cap.stop());
  return cap;
}

export async function serviceLayer(version) {
  const layer = await startServiceLayer(version);
  onTestFinished(layer.stop);
  return layer;
}

/** Maps each name to the extracted field of that name. */
export const sameNames = (...names) =>
  Object.fromEntries(names.map((name) => [name, `fields.${name}`]));

export const RECORDS = {
  object: 'Records',
  key: sameNames('Code'),
  fields: sameNames('Note', 'Amount', 'Day', 'Moment', 'Opens', 'Token', 'Big', 'Ratio'),
};

export function mappingFor(target, ...routes) {
  return {
    timezone: 'Europe/Berlin',
    targets: { erp: target },
    routes: routes.map((route, index) => ({
      name: `route-${index + 1}`,
      on: 'document.validated',
      target: 'erp',
      ...route,
    })),
  };
}

export const bridgeTo = (target, ...routes) => startBridge({ acme: mappingFor(target, ...routes) });

let documents = 0;
/** An event with these fields, newer than all before it. */
export const extracted = (fields) => validated(`file-${++documents}`, { at: documents, fields });

/** Sends one event for each set of fields, so that they reach the connector together. */
export function sendBacklog(bridge, records) {
  const post = (fields) => postSigned(bridge.webhookUrl(), extracted(fields));
  return bridge.asBacklog(() => Promise.all(records.map(post)));
}

export const numbered = (count) =>
  Array.from({ length: count }, (_, index) => ({ Code: `K${index}`, Note: `note ${index}` }));
