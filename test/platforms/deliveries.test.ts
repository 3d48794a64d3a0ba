import { expect, test } from 'vitest';
import { PLATFORMS } from '../../src/platforms/platforms.ts';
import { sampleOf, startDocuments } from './harness.ts';
import { OTHER_SECRET, SECRET, SENDERS } from './senders.ts';

const SIX_MINUTES = 6 * 60_000;

/** The row that each platform's sample must become: id, type, dossier, and a text in its fields. */
const ROWS = {
  checkfile: ['fil_sample_1', 'company_registration', 'DOS-1001', '"company_number":"04417290"'],
  extractable: ['ext-sample-1', null, null, '"amount":318.4'],
  docuclipper: ['70412', 'invoice', null, '{"invoiceNumber":"4711"'],
  retab: [expect.stringMatching(/^[\da-f]{32}$/), null, null, '"total_amount":318.4'],
  cambrion: ['exec-sample-1', null, null, '{"invoice_id":"4711"'],
  lido: ['run_sample_1/DOS-1001_invoice.pdf', null, null, '"total":318.4'],
  smartbills: ['inv_sample_1', 'invoice', null, '"currency":"EUR"'],
  limai: ['file_sample_1', null, null],
  parcha: ['job-sample-1', 'kyb-v1', 'DOS-1001'],
  flexidoc: ['conv_sample_1', null, null, '{"pages":3}'],
  fileloom: ['file_sample_1', null, null, '"templateId":"tpl_contract"'],
  onfido: ['run-sample-1', 'identity', 'DOS-1001', '"last_name":"Tarnow"'],
  sumsub: ['applicant-sample-1', 'identity', 'DOS-1001', 'GREEN'],
  veriff: ['session-sample-1', 'identity', 'DOS-1001', '"lastName":"Tarnow"'],
  persona: ['inq_sample_1', 'identity', 'DOS-1001', '{"birthdate":"1988-07-14"}'],
  'stripe-identity': ['vs_sample_1', 'identity', 'DOS-1001', '"last_name":"Tarnow"'],
  rossum: ['70412', null, null, '{"document_id":"4711","amount_total":318.4}'],
  mindee: ['inference-sample-1', null, 'DOS-1001', '"total_amount":318.4'],
  'standard-webhooks': ['doc-sample-1', 'invoice', 'DOS-1001', '"total":318.4'],
  generic: ['doc-sample-1', 'invoice', 'DOS-1001', '"total":318.4'],
};

test('the table covers every platform', () => {
  expect(new Set(SENDERS.map(({ platform }) => platform))).toEqual(
    new Set(PLATFORMS.map(({ name }) => name)),
  );
});

test.each(SENDERS)(
  '$platform (%#) refuses what is not authentic, and writes the rest once',
  async ({ platform, sign, signsBody, timed, settings }) => {
    const bridge = await startDocuments({
      [platform]: { ...settings, secret: ['whsec_b2xk', SECRET] },
    });
    const body = JSON.stringify(sampleOf(platform), null, 1);
    const now = Date.now();
    const headers = await sign(body, SECRET, now);
    async function post(headers, sent = body) {
      const url = bridge.webhookUrl(`acme/${platform}`);
      const response = await fetch(url, { method: 'POST', body: sent, headers });
      return `${response.status} ${(await response.json()).error ?? 'stored'}`;
    }

    expect(await post(await sign(body, OTHER_SECRET, now))).toMatch(/^401 .* wrong/);
    if (signsBody) expect(await post(headers, body.replace('1', '2'))).toMatch(/^401 .* wrong/);
    for (const [name, value] of Object.entries(headers)) {
      const { [name]: dropped, ...others } = headers;
      expect(await post(others)).toMatch(/^401 .* missing/);
      for (const damaged of [value.slice(0, -3), `${value}00`, 'é', 't=,v1=']) {
        expect(await post({ ...others, [name]: damaged })).toMatch(/^401/);
      }
    }
    for (const time of timed ? [now - SIX_MINUTES, now + SIX_MINUTES] : []) {
      expect(await post(await sign(body, SECRET, time))).toMatch(/^401 the timestamp/);
    }
    await bridge.settled();
    expect(await bridge.events()).toEqual([]);

    expect(await post(headers)).toBe('200 stored');
    expect(await post(await sign(body, SECRET, now + 30_000))).toBe('200 stored');
    await bridge.settled();
    const [id, type, dossier, field] = ROWS[platform];
    const fields = field ? expect.stringContaining(field) : null;
    expect(await bridge.rows()).toMatchObject([{ id, status: 'validated', type, dossier, fields }]);
    expect(await bridge.writes()).toHaveLength(1);
    const events = await bridge.events();
    expect(events).toHaveLength(1);
    expect(events[0].headers + JSON.stringify(bridge.logs)).not.toContain(SECRET);
  },
);
