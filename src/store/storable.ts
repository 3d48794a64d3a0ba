const MAX_ERROR_LENGTH = 4000;

/** An error text as a column can hold it: PostgreSQL refuses NUL and half a surrogate pair. */
export function storableText(text: string): string {
  return text.slice(0, MAX_ERROR_LENGTH).replaceAll('\0', '').toWellFormed();
}
