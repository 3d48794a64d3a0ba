import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startBridge } from '../../support/bridge.ts';
import { rejected, SECRET } from '../../support/checkfile.ts';
import { formOf, inTurn, startEndpoint, startHook } from './endpoint.ts';

test('the Slack example escapes a rejection, and reports the one that Slack refuses', async () => {
  const slack = await startEndpoint(inTurn({ status: 400, body: 'invalid_payload' }));
  const file = new URL('../../../mappings/examples/http-slack.yaml', import.meta.url);
  const bridge = await startBridge(
    { acme: readFileSync(file, 'utf8') },
    { CHECKFILE_SECRET: SECRET, SLACK_WEBHOOK_URL: `${slack.url}/services/T0/B0/abc` },
  );
  const reasons = [{ rule: 'name', detail: '<https://pay.example|Pay> & <!here>' }];
  await bridge.send(rejected('f1', { dossier: 'D', rejection_reasons: reasons }));
  await expect
    .poll(() => slack.bodies().map(({ text }) => text))
    .toEqual([
      'document f1 in D was rejected\n• name: &lt;https://pay.example|Pay&gt; &amp; &lt;!here&gt;',
      '1 write to acme/slack failed: 1 on route "rejections" (http_400)',
    ]);
});

test('a file that came with a webhook is passed on byte for byte', async () => {
  const { bridge, endpoint } = await startHook({
    sources: { retab: { platform: 'retab', secret: SECRET } },
    route: { files: 'document.files', fields: { number: 'fields.number' } },
  });
  const bytes = Buffer.from([37, 80, 0, 255, 13, 10]);
  const url = `data:application/pdf;base64,${bytes.toString('base64')}`;
  const body = JSON.stringify({ document: { filename: '請求.pdf', url }, json: { number: '007' } });
  const headers = { 'retab-signature': createHmac('sha256', SECRET).update(body).digest('hex') };
  await fetch(bridge.webhookUrl('acme/retab'), { method: 'POST', headers, body });
  await bridge.settled();

  const form = await formOf(endpoint.requests[0]);
  const file = form.get('file');
  expect([form.get('number'), file.name, file.type]).toEqual([
    '007',
    '請求.pdf',
    'application/pdf',
  ]);
  expect(Buffer.from(await file.arrayBuffer())).toEqual(bytes);
});
