import { parseJson } from '../../../src/values/json.ts';
import { startProxy } from '../../support/proxy.ts';
import { connectorContract } from '../contract.ts';
import { startEndpoint } from './endpoint.ts';

const NAMES = ['key', 'text', 'amount', 'day', 'moment', 'flag'];

async function createTarget() {
  const endpoint = await startEndpoint();
  const proxy = await startProxy(endpoint.url);
  return {
    config: { type: 'http', url: proxy.url },
    columns: Object.fromEntries(NAMES.map((name) => [name, name])),
    // Only a repeat under the same idempotency key is dropped, so any other shows as a record.
    async read() {
      const records = new Map();
      const byKey = Map.groupBy(endpoint.requests, ({ headers }) => headers['idempotency-key']);
      for (const [first] of byKey.values()) {
        const message = parseJson(first.text);
        const name = proxy.answersLost > 0 ? records.size : message.key;
        records.set(name, { ...records.get(name), ...message });
      }
      return [...records.values()].map((record) => ({
        ...record,
        amount: record.amount?.toString() ?? null,
      }));
    },
    down: proxy.down,
    up: proxy.up,
    loseNextAnswer: () => proxy.loseAnswerTo(/^POST/),
    answersLost: () => proxy.answersLost,
  };
}

connectorContract(createTarget, { keyed: false });
