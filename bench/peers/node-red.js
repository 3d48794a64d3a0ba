// The same job as a Node-RED flow. RabbitMQ and PostgreSQL are reached from function nodes.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import RED from 'node-red';
import * as job from './job.js';

const { PORT, DATA_DIR } = process.env;
const node = (id, type, next, rest) => ({
  id,
  z: 'flow',
  type,
  wires: next ? [[next]] : [],
  ...rest,
});
const step = (id, next, func, rest) => node(id, 'function', next, { func, outputs: 1, ...rest });

const flow = [
  { id: 'flow', type: 'tab' },
  node('webhook', 'http in', 'verify', {
    url: '/webhooks/:customer/:source',
    method: 'post',
  }),
  step(
    'verify',
    'publish',
    `if (global.get('job').isSigned(msg.payload, msg.req.headers['x-checkfile-signature'])) return msg;`,
  ),
  step(
    'publish',
    'answer',
    `await global.get('publish')(msg.payload); msg.payload = { received: true }; return msg;`,
  ),
  node('answer', 'http response'),

  step('consume', 'parse', '', {
    initialize: `await global.get('job').consume((body, acknowledge) =>
      node.send({ payload: body.toString(), acknowledge }, false));`,
  }),
  node('parse', 'json', 'apply', { property: 'payload' }),
  step('apply', 'acknowledge', `await global.get('job').applyEvent(msg.payload); return msg;`),
  step('acknowledge', undefined, 'msg.acknowledge();'),
];
writeFileSync(join(DATA_DIR, 'flows.json'), JSON.stringify(flow));

const server = createServer((request, response) => RED.httpNode(request, response));
RED.init(server, {
  userDir: DATA_DIR,
  flowFile: 'flows.json',
  httpAdminRoot: false,
  httpNodeRoot: '/',
  // Keeps the bytes that were signed; `_body` tells Node-RED's own parsers to leave them alone.
  httpNodeMiddleware(request, _response, next) {
    buffer(request).then((body) => (Object.assign(request, { body, _body: true }), next()), next);
  },
  telemetry: { enabled: false },
  functionGlobalContext: { job, publish: await job.openPublisher() },
});
RED.httpNode.get('/readyz', (_request, response) => response.end());
RED.events.once('flows:started', () => server.listen(PORT, '127.0.0.1'));
await RED.start();
