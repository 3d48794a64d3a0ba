import { createSecureContext } from 'node:tls';
import { z } from 'zod';
import type { ReadVariable } from '../mapping/interpolate.ts';
import type { AmqpSettings } from '../queue/amqp-connection.ts';
import type { PublicAddress } from '../receiver/public-server.ts';
import { ADDRESS_RANGE_RULE, isAddressRange } from '../support/address-ranges.ts';
import { messageOf, UserError } from '../support/errors.ts';
import type { Address } from '../support/http-server.ts';
import { LOG_LEVELS } from '../telemetry/logger.ts';

const port = z
  .string()
  .refine((text) => /^\d+$/.test(text) && Number(text) <= 65535, 'must be a port number')
  .transform(Number);

function urlWith(...protocols: string[]) {
  return z
    .string()
    .refine(
      (text) => protocols.includes(URL.parse(text)?.protocol.slice(0, -1) ?? ''),
      `must be a ${protocols[0]}:// URL, with special characters in the password percent-encoded`,
    );
}

const pem = z
  .string()
  .includes('-----BEGIN', 'must be PEM text; add _FILE to its name to give a path');

const variablesSchema = z.object({
  HOST: z.string().default('127.0.0.1'),
  PORT: port.default(8080),
  TLS_CERT: pem.optional(),
  TLS_KEY: pem.optional(),
  TRUSTED_PROXIES: z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .refine((ranges) => ranges.every(isAddressRange), `${ADDRESS_RANGE_RULE}, separated by commas`)
    .optional(),
  ADMIN_HOST: z.string().default('127.0.0.1'),
  ADMIN_PORT: port.default(8081),
  ADMIN_TOKEN: z.string().optional(),
  MAPPINGS_DIR: z.string().default('./mappings'),
  DATA_DIR: z.string().optional(),
  AMQP_URL: urlWith('amqp', 'amqps').optional(),
  AMQP_QUEUE: z.string().default('dossier-bridge'),
  DATABASE_URL: urlWith('postgres', 'postgresql').optional(),
  LOG_LEVEL: z
    .string()
    .toLowerCase()
    .pipe(z.enum(LOG_LEVELS, `must be one of: ${LOG_LEVELS.join(', ')}`))
    .default('info'),
});

export interface Settings {
  publicAddress: PublicAddress;
  adminAddress: Address;
  adminToken?: string;
  mappingsDir: string;
  dataDir: string;
  dataDirIsDefault: boolean;
  databaseUrl?: string;
  amqp?: AmqpSettings;
  logLevel: (typeof LOG_LEVELS)[number];
}

/** An empty variable counts as not set. */
export function readSettings(readVariable: ReadVariable): Settings {
  const names = Object.keys(variablesSchema.shape);
  const given = names.map((name) => [name, readVariable(name)?.trim() || undefined]);
  const { data, error } = variablesSchema.safeParse(Object.fromEntries(given));
  if (error) {
    const lines = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
    throw new UserError(lines.join('\n'));
  }
  return {
    publicAddress: {
      host: data.HOST,
      port: data.PORT,
      variable: 'PORT',
      tls: readTls(data.TLS_CERT, data.TLS_KEY),
      trustedProxies: data.TRUSTED_PROXIES,
    },
    adminAddress: { host: data.ADMIN_HOST, port: data.ADMIN_PORT, variable: 'ADMIN_PORT' },
    adminToken: data.ADMIN_TOKEN,
    mappingsDir: data.MAPPINGS_DIR,
    dataDir: data.DATA_DIR ?? './data',
    dataDirIsDefault: data.DATA_DIR === undefined,
    databaseUrl: data.DATABASE_URL,
    amqp: data.AMQP_URL === undefined ? undefined : { url: data.AMQP_URL, queue: data.AMQP_QUEUE },
    logLevel: data.LOG_LEVEL,
  };
}

function readTls(cert: string | undefined, key: string | undefined): PublicAddress['tls'] {
  if (cert === undefined && key === undefined) return undefined;
  if (!cert || !key) throw new UserError('TLS_CERT and TLS_KEY go together; set both or neither');
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UserError(
      `TLS_CERT and TLS_KEY must be a certificate and its unencrypted key: ${messageOf(error)}`,
    );
  }
  return { cert, key };
}
