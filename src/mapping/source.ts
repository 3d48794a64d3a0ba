import { z } from 'zod';
import type { AuthScheme, Platform } from '../platforms/platform.ts';
import { type Compiler, peek } from './compiler.ts';
import { compileFields, type Field } from './field.ts';
import { interpolate } from './interpolate.ts';
import { listOf } from './schema.ts';

const DEFAULT_MAX_BODY_BYTES = 10 * 1024 * 1024;

const OVERRIDES = ['id', 'type', 'time', 'documentId', 'documentType', 'dossierId', 'fields'];

export interface Source {
  name: string;
  platform: Platform;
  auth: AuthScheme;
  secrets: string[];
  maxBodyBytes: number;
  /** The `event:` block. Each field is named after the part of a Reading that it supplies. */
  overrides: Field[];
  /** Variables it needs that are not set. While there are any, it accepts no request. */
  unset: string[];
}

export function sourceSchema(platform: Platform) {
  return z.strictObject({
    platform: z.literal(platform.name),
    auth: z.enum(Object.keys(platform.auth)).optional(),
    secret: listOf(z.string().regex(/\S/, 'must not be empty')),
    maxBodyBytes: z.int().positive().optional(),
    event: z
      .strictObject(Object.fromEntries(OVERRIDES.map((key) => [key, z.unknown().optional()])))
      .default({}),
  });
}

export function compileSource(compiler: Compiler, name: string, input: unknown) {
  const { catalog, faults } = compiler;
  const path = ['sources', name];
  const names = catalog.platforms.map((platform) => platform.name);
  const platformName = faults.parse(z.enum(names), peek(input, 'platform'), [...path, 'platform']);
  const platform = catalog.platforms.find((candidate) => candidate.name === platformName);
  if (!platform) return undefined;

  const { data, unset } = interpolate(input, path, catalog.readVariable);
  const spec = faults.parse(sourceSchema(platform), data, path);
  const auth = spec?.auth ? platform.auth[spec.auth] : Object.values(platform.auth)[0];
  if (!spec || !auth) return undefined;
  return {
    name,
    platform,
    auth,
    secrets: unset.length > 0 ? [] : spec.secret,
    maxBodyBytes: spec.maxBodyBytes ?? platform.maxBodyBytes ?? DEFAULT_MAX_BODY_BYTES,
    overrides: compileFields(compiler, spec.event, [...path, 'event']),
    unset,
  } satisfies Source;
}
