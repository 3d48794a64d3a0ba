import { Decimal, decimalOf } from './decimal.ts';
import { readBoolean } from './read-boolean.ts';
import { readNumber } from './read-number.ts';
import { readDate, readDateTime } from './read-time.ts';
import {
  ConversionError,
  type Scalar,
  type TextConventions,
  type ValueType,
} from './typed-value.ts';
import { type ExactNumber, isNumber, mapText, preview, type Value } from './value.ts';

// Spelling out 1e999999999 would exhaust memory.
const MAX_EXPONENT = 1000;

export interface ConvertOptions extends TextConventions {
  /** Rounds a number to this many decimals, halves away from zero. */
  scale?: number;
}

/** Converts with certainty or throws a ConversionError. */
export function convert(value: Value, type: ValueType, options: ConvertOptions = {}): Scalar {
  const isBlank = typeof value === 'string' && value.trim() === '';
  if (value === null || (isBlank && type !== 'string' && type !== 'json')) {
    return { type: 'null', value: null };
  }
  switch (type) {
    case 'json':
      return { type, value: mapText(value, (text) => text.toWellFormed()) };
    case 'string':
      return { type, value: toText(value) };
    case 'decimal':
      return { type, value: toDigits(value, options) };
    case 'integer':
      return { type, value: toWholeDigits(value, options) };
    case 'boolean':
      return { type, value: toBoolean(value, options) };
    case 'date':
      return { type, value: readDate(dateText(value, options), options) };
    case 'datetime':
      return { type, value: readDateTime(dateText(value, options), options) };
  }
}

/** The type a value has by itself, for targets that have no schema. */
export function naturalType(value: Value): ValueType {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  return isNumber(value) ? 'decimal' : 'json';
}

function toText(value: Value): string {
  if (typeof value === 'string') return value.toWellFormed();
  if (typeof value === 'boolean') return String(value);
  if (isNumber(value)) return plainDigits(value);
  throw new ConversionError(`${preview(value)} is not text; pick one value, or set type: json`);
}

function toDigits(value: Value, options: ConvertOptions): string {
  const digits = isNumber(value)
    ? plainDigits(value)
    : readNumber(expectText(value, 'a number'), options);
  if (options.scale === undefined) return digits;
  return new Decimal(digits).toDecimalPlaces(options.scale).toFixed(options.scale);
}

function toWholeDigits(value: Value, options: ConvertOptions): string {
  const number = new Decimal(toDigits(value, options));
  if (number.isInteger()) return number.toFixed();
  throw new ConversionError(`${preview(value)} is not a whole number; set scale: 0 to round it`);
}

function toBoolean(value: Value, options: ConvertOptions): boolean {
  if (typeof value === 'boolean') return value;
  if (value === 0 || value === 1) return value === 1;
  return readBoolean(expectText(value, 'true or false'), options);
}

function dateText(value: Value, { format }: ConvertOptions): string {
  if (!isNumber(value)) return expectText(value, 'a date');
  if (format) return plainDigits(value);
  throw new ConversionError(
    `${preview(value)} is not a date; set format: unix, unix-ms or yyyyMMdd`,
  );
}

function plainDigits(value: number | ExactNumber): string {
  const digits = value.toString();
  const exponent = /e(.+)/i.exec(digits)?.[1];
  if (exponent === undefined) return digits;
  if (Math.abs(Number(exponent)) <= MAX_EXPONENT) return decimalOf(value).toFixed();
  throw new ConversionError(`${preview(value)} is out of range`);
}

function expectText(value: Value, wanted: string): string {
  if (typeof value === 'string') return value;
  throw new ConversionError(`${preview(value)} is not ${wanted}`);
}
