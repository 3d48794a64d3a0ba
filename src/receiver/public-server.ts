import http from 'node:http';
import https from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import type { MappingRegistry } from '../mapping/registry.ts';
import { type Address, listen, type Listening } from '../support/http-server.ts';

export interface PublicAddress extends Address {
  /** PEM text. */
  tls?: { cert: string; key: string };
  /** The addresses and ranges whose X-Forwarded-For is believed. */
  trustedProxies?: string[];
}

interface ConnectionLimits {
  headersMs: number;
  requestMs: number;
  connections: number;
}

/** Listens on the public port, with TLS if the address has a certificate. */
export async function servePublicly(
  app: http.RequestListener,
  address: PublicAddress,
  limits: ConnectionLimits,
  mappings: MappingRegistry,
): Promise<Listening> {
  const options = {
    headersTimeout: limits.headersMs,
    requestTimeout: limits.requestMs,
    connectionsCheckingInterval: Math.min(1000, limits.headersMs),
    // Longer than load balancers keep theirs, so that they never reuse one we have just closed.
    keepAliveTimeout: 65_000,
  };
  const limited = <Server extends http.Server>(server: Server) =>
    Object.assign(server, { maxConnections: limits.connections });
  const { tls } = address;
  if (!tls) return listen(limited(http.createServer(options, app)), address);

  // The handshake comes before the path, so it lets everyone in; each source then has its say.
  const handshake = {
    requestCert: true,
    rejectUnauthorized: false,
    handshakeTimeout: limits.headersMs,
  };
  const context = () => secureContext(tls, mappings);
  const server = limited(https.createServer({ ...options, ...handshake, ...context() }, app));
  const listening = await listen(server, address, 'https');
  const unsubscribe = mappings.onChange(() => server.setSecureContext(context()));
  return { ...listening, stop: () => (unsubscribe(), listening.stop()) };
}

function secureContext(tls: SecureContextOptions, mappings: MappingRegistry): SecureContextOptions {
  const authorities = mappings
    .all()
    .flatMap(({ sources }) => [...sources.values()])
    .flatMap(({ clientCertificate }) => clientCertificate?.authorities ?? []);
  return { ...tls, ca: [...new Set(authorities.map(String))] };
}
