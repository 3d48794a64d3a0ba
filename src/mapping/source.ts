import { z } from 'zod';
import type { AuthScheme, Platform } from '../platforms/platform.ts';
import { outgoingUrlFault } from '../support/outgoing-url.ts';
import { type Compiler, peek } from './compiler.ts';
import { compileFields, type Field } from './field.ts';
import { interpolate } from './interpolate.ts';
import { listOf } from './schema.ts';

const DEFAULT_MAX_BODY_BYTES = 10 * 1024 * 1024;

const OVERRIDES = ['id', 'type', 'time', 'documentId', 'documentType', 'dossierId', 'fields'];

export interface SourceApi {
  /** Without a closing slash. */
  url: string;
  token: string;
  /** Variables it needs that are not set. While there are any, it cannot be called. */
  unset: string[];
}

export interface Source {
  name: string;
  platform: Platform;
  auth: AuthScheme;
  secrets: string[];
  maxBodyBytes: number;
  /** The `event:` block. Each field is named after the part of a Reading that it supplies. */
  overrides: Field[];
  api?: SourceApi;
  /** Variables it needs that are not set. While there are any, it accepts no request. */
  unset: string[];
}

export function sourceSchema(platform: Platform) {
  return z.strictObject({
    platform: z.literal(platform.name),
    auth: z.enum(Object.keys(platform.auth)).optional(),
    secret: listOf(z.string().regex(/\S/, 'must not be empty')),
    maxBodyBytes: z.int().positive().optional(),
    ...(platform.api && {
      api: z
        .strictObject({
          url: z.string().default(platform.api.url).describe("The base URL of the platform's API."),
          token: z.string().regex(/\S/, 'must not be empty').describe('The API key.'),
        })
        .optional()
        .describe("Access to the platform's API."),
    }),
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

  const { api: apiInput, ...receiving } = input as Record<string, unknown>;
  const { data, isUnresolved } = interpolate(input, path, catalog.readVariable);
  const { unset } = interpolate(receiving, path, catalog.readVariable);
  const spec = faults.parse(sourceSchema(platform), data, path);
  const auth = spec?.auth ? platform.auth[spec.auth] : Object.values(platform.auth)[0];
  if (!spec || !auth) return undefined;
  const access = spec.api as Omit<SourceApi, 'unset'> | undefined;
  const api = access && {
    url: access.url.replace(/\/+$/, ''),
    token: access.token,
    unset: interpolate(apiInput, path, catalog.readVariable).unset,
  };
  const urlFault = api && !isUnresolved([...path, 'api', 'url']) && outgoingUrlFault(api.url);
  if (urlFault) faults.add([...path, 'api', 'url'], urlFault);
  return {
    api,
    name,
    platform,
    auth,
    secrets: unset.length > 0 ? [] : spec.secret,
    maxBodyBytes: spec.maxBodyBytes ?? platform.maxBodyBytes ?? DEFAULT_MAX_BODY_BYTES,
    overrides: compileFields(compiler, spec.event, [...path, 'event']),
    unset,
  } satisfies Source;
}
