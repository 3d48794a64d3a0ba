import { IANAZone } from 'luxon';
import { z } from 'zod';
import { EVENT_TYPES } from '../events/event-types.ts';
import { VALUE_TYPES } from '../values/typed-value.ts';
import type { Value } from '../values/value.ts';

/** Customer, source and target names appear in URLs, keys and metric labels. */
export const NAME_PATTERN = /^[\p{L}\p{N}][\p{L}\p{N}._-]{0,63}$/u;
export const NAME_RULE = 'a name has up to 64 letters, digits, dots, dashes and underscores';

const name = z.string().regex(NAME_PATTERN, NAME_RULE);
export const text = z.string().min(1, 'must not be empty');
export const constant = z.custom<Value>();
const locale = z.string().refine(isLocale, 'must be a locale such as de-DE');

/** Accepts one item where a list is expected. */
export function listOf<Item extends z.ZodType>(item: Item) {
  const toList = (input: unknown) =>
    input === undefined || Array.isArray(input) ? input : [input];
  return z.preprocess(toList, z.array(item).min(1, 'must not be empty'));
}

const longField = z.strictObject(
  {
    from: text.optional(),
    value: constant.optional(),
    each: text.optional(),
    fields: z.record(text, z.unknown()).optional(),
    type: z.enum(VALUE_TYPES).optional(),
    map: z.record(z.string(), constant).optional(),
    default: constant.optional(),
    required: z.boolean().optional(),
    maxLength: z.int().positive().optional(),
    truncate: z.boolean().optional(),
    scale: z.int().min(0).max(100).optional(),
  },
  {
    error: (issue) =>
      issue.code === 'invalid_type'
        ? 'must be an expression, or a constant written as { value: ... }'
        : undefined,
  },
);

export const fieldSchema = z.preprocess(
  (input) => (typeof input === 'string' ? { from: input } : input),
  longField,
);
export type FieldSpec = z.infer<typeof fieldSchema>;

export const routeShape = {
  name: text.max(200),
  on: listOf(z.enum(EVENT_TYPES)),
  when: text.optional(),
  each: text.optional(),
  target: text,
  object: text.optional(),
  mode: z.enum(['upsert', 'update', 'create']).optional(),
  key: z.record(text, z.unknown()).default({}),
  fields: z.record(text, z.unknown()).default({}),
};

/** The keys that every target has; each connector declares the rest. */
export const targetShape = {
  type: text,
  batchSize: z.int().min(1).max(2000).optional(),
  concurrency: z.int().min(1).max(64).optional(),
  maxAttempts: z.int().min(1).default(12),
};

export const ruleSchema = z.strictObject({
  name: text,
  when: text.optional(),
  assert: text,
  else: z.enum(['review', 'rejected']).default('review'),
});

export const requirementSchema = z.preprocess(
  (input) => (typeof input === 'string' ? { type: input } : input),
  z.strictObject({ type: text, count: z.int().min(1).default(1) }),
);

export const dossierSchema = z.strictObject({
  requires: z.array(requirementSchema).default([]),
  optional: z.array(text).default([]),
});

/** The outline of a file. Its parts are parsed one by one, so that each can report its faults. */
export const fileSchema = z.strictObject({
  version: z.literal(1),
  locale: locale.optional(),
  timezone: z
    .string()
    .refine((zone) => IANAZone.isValidZone(zone), 'must be a time zone such as Europe/Berlin')
    .optional(),
  sources: z.record(name, z.unknown()),
  targets: z.record(name, z.unknown()).default({}),
  dossier: z.unknown().optional(),
  rules: z.array(z.unknown()).default([]),
  routes: z.array(z.unknown()).default([]),
  tests: z.array(z.unknown()).default([]),
});

function isLocale(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length === 1;
  } catch {
    return false;
  }
}
