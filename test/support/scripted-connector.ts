import { z } from 'zod';
import { plainFields } from '../../src/values/fit.ts';

/**
 * A connector of type `scripted`, for testing the dispatcher itself. `answer(write, call)` gives
 * each outcome (default: done) and may take its time; `landed` lists what was done, in order.
 */
export function scriptedConnector(answer = () => undefined) {
  const script = { batches: [], landed: [], answer };
  script.definition = {
    type: 'scripted',
    configSchema: z.strictObject({ password: z.string().optional() }),
    sendsMessages: (object) => object === 'messages',
    secrets: ({ password }) => (password ? [password] : []),
    open: async () => ({
      limits: { batchSize: 100, concurrency: 4 },
      describe: async () => ({ fields: new Map(), otherFields: { type: 'any' } }),
      async write(batch, call) {
        const writes = batch.map(({ object, key, fields }) => ({
          object,
          ...JSON.parse(JSON.stringify(plainFields({ ...key, ...fields }))),
        }));
        script.batches.push(writes);
        const outcomes = [];
        for (const write of writes) {
          outcomes.push((await script.answer(write, call)) ?? { status: 'done' });
          if (outcomes.at(-1).status === 'done') script.landed.push(write);
        }
        return outcomes;
      },
      close: async () => undefined,
    }),
  };
  return script;
}
