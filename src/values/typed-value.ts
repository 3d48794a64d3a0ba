import type { Value } from './value.ts';

export const VALUE_TYPES = [
  'string',
  'integer',
  'decimal',
  'boolean',
  'date',
  'datetime',
  'json',
] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

/** An entry of `document.files`: stored under `id`, or still to be downloaded from `url`. */
export type DocumentFile = {
  name: string;
  source: string;
  contentType?: string;
  size?: number;
  id?: string;
  url?: string;
};

/**
 * A converted value. Numbers are plain digits (`-1070.10`), dates `2026-01-28`, and datetimes
 * UTC with at least milliseconds (`2026-01-28T09:30:00.000Z`).
 */
export type Scalar =
  | { type: 'null'; value: null }
  | { type: 'string' | 'integer' | 'decimal' | 'date' | 'datetime'; value: string }
  | { type: 'boolean'; value: boolean }
  | { type: 'json'; value: Value };

export type TypedValue =
  Scalar | { type: 'file'; value: DocumentFile } | { type: 'items'; value: TypedFields[] };

export type TypedFields = Record<string, TypedValue>;

/** How text is read as a number or a date. */
export interface TextConventions {
  locale?: string;
  timezone?: string;
  format?: string;
}

/** A value that cannot be converted with certainty. The message may quote the value. */
export class ConversionError extends Error {}
