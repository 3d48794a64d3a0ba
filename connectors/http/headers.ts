import { z } from 'zod';

export type Headers = Record<string, string>;

const RESERVED = [
  'host',
  'connection',
  'content-length',
  'transfer-encoding',
  'upgrade',
  'expect',
  'idempotency-key',
];

export const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not a valid header name')
  .refine((name) => !RESERVED.includes(name.toLowerCase()), 'is set by the service itself');

/** Anything beyond ASCII would be read differently by each server. */
export const HEADER_TEXT = /^[\t\x20-\x7e]*$/;

export const headerText = z.string().regex(HEADER_TEXT, 'must be one line of ASCII text');

export function lowerCased<T>(headers: Record<string, T>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
}
