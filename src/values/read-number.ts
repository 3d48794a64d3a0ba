import { ConversionError, type TextConventions } from './typed-value.ts';
import { preview } from './value.ts';

/** Reads a number from text and returns its plain digits. */
export function readNumber(text: string, { locale }: TextConventions): string {
  const [, sign, whole, fraction] = /^([+-]?)0*(\d+)(\.\d+)?$/.exec(text.trim()) ?? [];
  if (whole === undefined) throw new ConversionError(`${preview(text)} is not a plain number`);
  const mayBeGrouped = fraction?.length === 4 && whole.length <= 3 && whole !== '0';
  if (mayBeGrouped && !locale?.startsWith('en')) {
    throw new ConversionError(`${preview(text)} is ambiguous: the dot may separate thousands`);
  }
  return `${sign === '-' ? '-' : ''}${whole}${fraction ?? ''}`;
}
