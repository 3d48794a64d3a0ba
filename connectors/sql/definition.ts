import { z } from 'zod';
import type { ConnectorDefinition } from '../connector.ts';
import type { Engine } from './engine.ts';

const pem = z.string().includes('-----BEGIN', 'must be PEM text; NAME_FILE reads it from a file');

const configSchema = z.strictObject({
  url: z
    .string()
    .refine(
      (url) =>
        /^sqlite:./.test(url) ||
        (/^(postgres(ql)?|mysql|mariadb):\/\//.test(url) && URL.canParse(url)),
      'must be postgres://..., mysql://... or sqlite:<path>, with the password percent-encoded',
    ),
  tls: z
    .preprocess(
      (input) => (input === true ? {} : input === false ? undefined : input),
      z.strictObject({ ca: pem.optional(), cert: pem.optional(), key: pem.optional() }).optional(),
    )
    .describe('Requires TLS and checks the certificate: true, or a private CA and a client key.'),
  timeoutSeconds: z.number().positive().default(30),
});

export type SqlConfig = z.infer<typeof configSchema>;

export const sql: ConnectorDefinition<SqlConfig> = {
  type: 'sql',
  configSchema,
  secrets({ url, tls }) {
    const address = URL.parse(url);
    const password = address?.searchParams.get('password') ?? address?.password ?? '';
    return [password, new URLSearchParams(`p=${password}`).get('p') ?? '', tls?.key ?? ''];
  },
  async open(config) {
    const { SqlConnector } = await import('./sql-connector.ts');
    return new SqlConnector(await openEngine(config));
  },
};

async function openEngine(config: SqlConfig): Promise<Engine> {
  if (config.url.startsWith('sqlite:')) return (await import('./sqlite.ts')).openSqlite(config);
  if (config.url.startsWith('postgres'))
    return (await import('./postgres.ts')).openPostgres(config);
  return (await import('./mysql.ts')).openMysql(config);
}

export const definitions = [sql];
