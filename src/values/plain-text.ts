import { ConversionError } from './typed-value.ts';
import { preview } from './value.ts';

const LONGEST_TEXT = 1100;
const DIGIT = /\p{Nd}/u;

/**
 * Undoes typography: digits of any script become 0-9, each kind of space and dash the ASCII one,
 * and direction marks go. Unlike NFKC, it leaves ² and ½ alone, which are not digits.
 */
export function plainText(text: string, wanted: string): string {
  if (text.length > LONGEST_TEXT) throw new ConversionError(`${preview(text)} is not ${wanted}`);
  return text
    .normalize('NFC')
    .replace(/\p{Cf}/gu, '')
    .replace(/[！-～]/g, (wide) => wide.normalize('NFKC'))
    .replace(/(?![0-9])\p{Nd}/gu, digitValue)
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/[’‘ʼ´]/g, "'")
    .replace(/\s+/g, ' ')
    .trim();
}

// Unicode lays out every set of digits as a run from zero to nine.
function digitValue(digit: string): string {
  const code = digit.codePointAt(0) ?? 0;
  let start = code;
  while (DIGIT.test(String.fromCodePoint(start - 1))) start--;
  return String((code - start) % 10);
}
