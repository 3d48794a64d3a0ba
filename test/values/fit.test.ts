import { expect, test } from 'vitest';
import { fitFields } from '../../src/values/fit.ts';

function fit(mapped, field, conventions = { locale: 'de-DE' }, role = 'value') {
  const schema = { fields: new Map([['f', field]]) };
  const { values, faults } = fitFields({ f: mapped }, schema, conventions, role);
  return faults[0]?.problem ?? values.f.value;
}

test("a value without a type is read by the file's locale, or the field's own", () => {
  expect(fit({ value: '1.080' }, { type: 'integer' })).toBe('1080');
  expect(fit({ value: '1.080', locale: 'en-US' }, { type: 'decimal' })).toBe('1.080');
  expect(fit({ value: '24.01.26', format: 'dd.MM.yy' }, { type: 'date' })).toBe('2026-01-24');
});

test('a value with a type is not read by a locale again', () => {
  expect(fit({ type: 'decimal', value: '1.080' }, { type: 'decimal' })).toBe('1.080');
});

test("an instant into a date field gives the day in the file's time zone", () => {
  const evening = { type: 'datetime', value: '2026-01-29T00:00:00.000Z' };
  expect(fit(evening, { type: 'date' }, { timezone: 'America/New_York' })).toBe('2026-01-28');
});

test.each([
  [{ value: 1.234 }, { type: 'decimal', scale: 2 }, /more than the field's 2 decimals/],
  [{ value: 1000 }, { type: 'decimal', precision: 5, scale: 2 }, /limit is 3 digits/],
  [{ value: 128 }, { type: 'integer', range: ['-128', '127'] }, /outside the field's range/],
  [{ value: 16777217 }, { type: 'decimal', floatBits: 32 }, /would lose digits/],
  [{ value: 'ééé' }, { type: 'string', maxLength: 5, lengthUnit: 'bytes' }, /6 bytes/],
  [{ value: 'c' }, { type: 'string', allowedValues: ['a', 'b'] }, /not one of: a, b/],
  [{ value: 'a' }, { type: 'string', readOnly: true }, /read-only/],
])('%j does not fit %j', (mapped, field, problem) => {
  expect(fit(mapped, field)).toMatch(problem);
});

test('text is cut between whole letters and loses NUL, but a key is never changed', () => {
  const field = { type: 'string', maxLength: 3 };
  expect(fit({ value: 'a\0b👨‍👩‍👧', truncate: true }, field)).toBe('ab');
  expect(fit({ value: 'abcd', truncate: true }, field, {}, 'key')).toMatch(/limit is 3/);
  expect(fit({ value: 'a\0' }, field, {}, 'key')).toMatch(/NUL/);
});
