import { DateTime } from 'luxon';
import { ConversionError, type TextConventions } from './typed-value.ts';
import { preview } from './value.ts';

const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d{1,9}))? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Reads a calendar date from text, as `2026-01-28`. */
export function readDate(text: string, conventions: TextConventions): string {
  return readIso(text, conventions).time.toISODate();
}

/** Reads an instant from text, as UTC. Digits beyond the millisecond are kept. */
export function readDateTime(text: string, conventions: TextConventions): string {
  const { time, fraction } = readIso(text, conventions);
  return `${time.toUTC().toISO().slice(0, 19)}.${fraction.padEnd(3, '0')}Z`;
}

function readIso(text: string, { timezone = 'UTC' }: TextConventions) {
  const [, date, clock = '00:00', fraction = '', offset = ''] = ISO.exec(text.trim()) ?? [];
  if (!date) throw new ConversionError(`${preview(text)} is not an ISO 8601 date`);
  const time = DateTime.fromISO(`${date}T${clock}${offset}`, { zone: timezone });
  if (!time.isValid) throw new ConversionError(`${preview(text)} is not a date that exists`);
  return { time, fraction };
}
