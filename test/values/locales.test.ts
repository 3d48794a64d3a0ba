import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { convert } from '../../src/values/convert.ts';

const LOCALES = `ar-AE ar-EG bg-BG ca-ES cs-CZ da-DK de-AT de-CH de-DE el-GR en-AU en-CA en-GB en-IE
  en-IN en-US en-ZA es-AR es-ES es-MX et-EE fi-FI fr-BE fr-CA fr-CH fr-FR he-IL hi-IN hr-HR hu-HU
  id-ID it-CH it-IT ja-JP ko-KR lt-LT lv-LV ms-MY nb-NO nl-BE nl-NL pl-PL pt-BR pt-PT ro-RO ru-RU
  sk-SK sl-SI sr-RS sv-SE th-TH tr-TR uk-UA vi-VN zh-CN zh-TW`.split(/\s+/);
const RUNS = { seed: 6, numRuns: 60 };

const decimals = (places) =>
  fc
    .tuple(fc.boolean(), fc.integer({ min: 1, max: 22 }), fc.bigInt(1n, 10n ** 22n))
    .map(([isNegative, length, number]) => {
      const digits = String(number)
        .slice(0, length)
        .padStart(places + 1, '0');
      const point = digits.length - places;
      const fraction = places ? `.${digits.slice(point)}` : '';
      return `${isNegative ? '-' : ''}${digits.slice(0, point)}${fraction}`;
    });
const instants = fc
  .integer({ min: -2e9, max: 2e9 })
  .map((seconds) => new Date((seconds + 1e9) * 1000));

describe.each(LOCALES)('what Intl prints in %s reads back equal', (locale) => {
  test('numbers and amounts', async () => {
    const amount = { style: 'currency', currency: 'EUR' };
    const styles = [
      [0, {}],
      [3, {}],
      [2, amount],
      [3, { ...amount, currency: 'CHF', currencyDisplay: 'code' }],
      [2, { ...amount, currency: 'USD', currencySign: 'accounting' }],
    ];
    for (const [places, style] of styles) {
      const format = new Intl.NumberFormat(locale, { ...style, minimumFractionDigits: places });
      const readsBack = async (digits) =>
        void expect(convert(format.format(digits), 'decimal', { locale }).value).toBe(digits);
      await fc.assert(fc.asyncProperty(decimals(places), readsBack), RUNS);
    }
  });

  test('dates and times', async () => {
    const styles = [
      ['date', {}],
      ...['medium', 'long', 'full'].map((dateStyle) => ['date', { dateStyle }]),
      ['datetime', { dateStyle: 'medium', timeStyle: 'medium' }],
    ];
    for (const [type, style] of styles) {
      const format = new Intl.DateTimeFormat(locale, { ...style, timeZone: 'UTC' });
      const readsBack = async (time) => {
        const expected = time.toISOString().slice(0, type === 'date' ? 10 : undefined);
        expect(convert(format.format(time), type, { locale }).value).toBe(expected);
      };
      await fc.assert(fc.asyncProperty(instants, readsBack), RUNS);
    }
  });
});
