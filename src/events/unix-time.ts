// Unix times from here upward are milliseconds; as seconds this would be the year 5138.
const SMALLEST_MILLISECOND_TIME = 1e11;

/** Reads Unix seconds or milliseconds. Gives nothing for any other text. */
export function unixTimeMs(text: string): number | undefined {
  if (!/^\d{9,}(\.\d+)?$/.test(text)) return undefined;
  const time = Number(text);
  return Math.round(time < SMALLEST_MILLISECOND_TIME ? time * 1000 : time);
}
