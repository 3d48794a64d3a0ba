import { Decimal as Library } from 'decimal.js';
import { ExactNumber } from './value.ts';

/** Wide enough that sums and products of real amounts are never rounded. */
export const Decimal = Library.clone({ precision: 200, rounding: Library.ROUND_HALF_UP });
export type Decimal = Library;

export function decimalOf(value: number | ExactNumber): Decimal {
  return new Decimal(value.toString());
}

/** A plain number where a double holds these digits, else an ExactNumber. */
export function numberFrom(digits: string): number | ExactNumber {
  const double = Number(digits);
  const survives = String(double) === digits || new Decimal(digits).equals(String(double));
  return survives && Number.isFinite(double) ? double : new ExactNumber(digits);
}
