import { ConversionError } from './typed-value.ts';

export type LengthUnit = 'characters' | 'UTF-16 units' | 'bytes';

interface TextLimit {
  maxLength: number;
  unit?: LengthUnit;
  truncate?: boolean;
}

const graphemes = new Intl.Segmenter();

/** Returns text that fits. Longer text fails, or with `truncate` is cut between whole letters. */
export function limitText(text: string, limit: TextLimit): string {
  const { maxLength, unit = 'characters', truncate } = limit;
  if (unit !== 'bytes' && text.length <= maxLength) return text;
  const length = measure(text, unit);
  if (length <= maxLength) return text;
  if (!truncate) {
    throw new ConversionError(`the text has ${length} ${unit}; the limit is ${maxLength}`);
  }
  let used = 0;
  for (const { segment, index } of graphemes.segment(text)) {
    used += measure(segment, unit);
    if (used > maxLength) return text.slice(0, index);
  }
  return text;
}

function measure(text: string, unit: LengthUnit): number {
  if (unit === 'bytes') return Buffer.byteLength(text);
  if (unit === 'UTF-16 units') return text.length;
  return text.length - (text.match(/[\u{10000}-\u{10FFFF}]/gu)?.length ?? 0);
}
