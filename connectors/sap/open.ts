import type { Connector, ConnectorContext } from '../connector.ts';
import { batching } from './batch.ts';
import type { BusinessOneConfig, ODataConfig, SapConfig } from './config.ts';
import { basicLogin, businessOneLogin, type Login, NO_LOGIN, tokenLogin } from './login.ts';
import { SapConnector } from './sap-connector.ts';
import { Session } from './session.ts';
import { Transport } from './transport.ts';

export function openOData(config: ODataConfig, { log }: ConnectorContext): Connector {
  const transport = new Transport(config);
  const client = config.client?.toString().padStart(3, '0');
  return new SapConnector({
    ...sharedOptions(config),
    session: new Session({ transport, login: loginFor(config, transport), usesCsrf: true, client }),
    attachmentsPath: config.attachmentsPath.replace(/\/$/, ''),
    batching: config.batch ? (send, dialect) => batching(send, dialect, log) : undefined,
  });
}

export function openBusinessOne(config: BusinessOneConfig): Connector {
  const transport = new Transport(config);
  const login = businessOneLogin(transport, config);
  return new SapConnector({
    ...sharedOptions(config),
    session: new Session({ transport, login, usesCsrf: false }),
    dialect: 'b1',
    replaceCollections: config.replaceCollections,
  });
}

function sharedOptions({ lockCodes, settleSeconds }: SapConfig) {
  return { lockCodes: lockCodes.map(String), settleMs: settleSeconds * 1000 };
}

function loginFor({ auth }: ODataConfig, transport: Transport): Login {
  if (auth?.type === 'basic') return basicLogin(auth.username, auth.password);
  return auth?.type === 'client-credentials' ? tokenLogin(transport, auth) : NO_LOGIN;
}
