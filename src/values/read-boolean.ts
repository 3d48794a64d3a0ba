import { ConversionError } from './typed-value.ts';
import { preview } from './value.ts';

export function readBoolean(text: string): boolean {
  const word = text.trim().toLowerCase();
  if (['true', 'yes', '1'].includes(word)) return true;
  if (['false', 'no', '0'].includes(word)) return false;
  throw new ConversionError(`${preview(text)} is neither true nor false`);
}
