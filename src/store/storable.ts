const MAX_ERROR_LENGTH = 4000;

/** An error text as a column can hold it: PostgreSQL refuses NUL and half a surrogate pair. */
export function storableText(text: string): string {
  return text.slice(0, MAX_ERROR_LENGTH).replaceAll('\0', '').toWellFormed();
}

/** The leading rows whose sizes add up to at most `maxBytes`; always at least the first. */
export function withinBytes<Row extends { size: number }>(rows: Row[], maxBytes: number): Row[] {
  let total = 0;
  return rows.filter(({ size }, index) => (total += size) <= maxBytes || index === 0);
}
