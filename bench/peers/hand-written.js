// The usual connector. Roles: `receiver`, `worker`, and `acker`, the ceiling's idle consumer.
import express from 'express';
import { applyEvent, consume, isSigned, openPublisher } from './job.js';

const role = process.argv[2];
const app = express();

if (role === 'receiver') {
  const publish = await openPublisher();
  app.post(
    '/webhooks/:customer/:source',
    express.raw({ type: () => true }),
    async (request, response) => {
      if (!isSigned(request.body, request.get('x-checkfile-signature')))
        return response.sendStatus(401);
      await publish(request.body);
      response.json({ received: true });
    },
  );
} else {
  await consume(async (body, acknowledge) => {
    if (role === 'worker') await applyEvent(JSON.parse(body));
    acknowledge();
  });
}
app.get('/readyz', (_request, response) => response.end());
app.listen(process.env.PORT, '127.0.0.1');
