import http from 'node:http';
import https from 'node:https';
import { createSecureContext, getCACertificates } from 'node:tls';
import { messageOf } from '../../src/support/errors.ts';
import {
  type HttpAnswer,
  httpRequest,
  NoAnswerError,
  proxyEnv,
} from '../../src/support/http-request.ts';
import { type Call, TargetUnavailableError } from '../connector.ts';
import type { Message } from './build-request.ts';
import type { HttpConfig } from './config.ts';
import { type Credentials, fetchCsrfToken, logIn, type Send, sign } from './credentials.ts';
import { type Headers, lowerCased } from './headers.ts';

const MAX_ANSWER_BYTES = 1024 * 1024;
const MAX_CSRF_TOKENS = 100;
// Under the five seconds after which common servers close an idle connection.
const IDLE_CONNECTION_MS = 4_000;

interface Session extends Credentials {
  /** Each iFlow has its own token, so they are kept by path. */
  csrf: Map<string, Promise<Headers>>;
}

/** Sends messages to the target with its credentials, which it renews when they run out. */
export class Endpoint {
  readonly #config: HttpConfig;
  readonly #agents: { plain: http.Agent; secure: https.Agent };
  #session: Promise<Session> | undefined;

  constructor(config: HttpConfig) {
    this.#config = config;
    const options = { keepAlive: true, timeout: IDLE_CONNECTION_MS, proxyEnv };
    this.#agents = {
      plain: new http.Agent(options),
      secure: new https.Agent({ ...options, secureContext: secureContextOf(config) }),
    };
  }

  /** `secrets` are the credentials that went with the message, in case the answer repeats them. */
  async send(message: Message, call: Call): Promise<{ answer: HttpAnswer; secrets: string[] }> {
    for (let attempt = 1; ; attempt++) {
      const { session, credentials } = await this.#authorize(message.url, call);
      call.assertLease();
      const signature = sign(message, this.#config.signingSecret);
      const headers = { ...message.headers, ...credentials, ...signature };
      const answer = await this.#sender(call)({ ...message, headers });
      if (attempt > 1 || !this.#mayHaveExpired(answer)) {
        return { answer, secrets: Object.values(credentials).map(withoutScheme) };
      }
      session.expiresAt = 0;
    }
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  async #authorize(url: URL, call: Call): Promise<{ session: Session; credentials: Headers }> {
    try {
      const known = this.#session;
      if (known && (await known).expiresAt <= Date.now() && this.#session === known) {
        this.#session = undefined;
      }
      // Requests that start together share one login.
      const session = await (this.#session ??= this.#openSession(call));
      const csrf = this.#config.csrf ? await this.#csrfToken(session, url, call) : {};
      return { session, credentials: { ...session.headers, ...csrf } };
    } catch (error) {
      this.#session = undefined;
      throw error instanceof NoAnswerError ? new TargetUnavailableError(error) : error;
    }
  }

  async #openSession(call: Call): Promise<Session> {
    return { ...(await logIn(this.#config.auth, this.#sender(call))), csrf: new Map() };
  }

  #csrfToken({ headers, csrf }: Session, url: URL, call: Call): Promise<Headers> {
    const standing = { ...lowerCased(this.#config.headers), ...headers };
    const token = csrf.get(url.pathname) ?? fetchCsrfToken(url, standing, this.#sender(call));
    if (csrf.size >= MAX_CSRF_TOKENS) csrf.clear();
    csrf.set(url.pathname, token);
    return token;
  }

  #mayHaveExpired({ status }: HttpAnswer): boolean {
    const { auth, csrf = false } = this.#config;
    return status === 401 ? csrf || auth?.type === 'client-credentials' : status === 403 && csrf;
  }

  #sender({ signal }: Call): Send {
    return (request) =>
      httpRequest({
        ...request,
        agent: request.url.protocol === 'https:' ? this.#agents.secure : this.#agents.plain,
        timeoutMs: this.#config.timeoutSeconds * 1000,
        maxAnswerBytes: MAX_ANSWER_BYTES,
        signal,
      });
  }
}

function secureContextOf({ tls }: HttpConfig) {
  if (!tls) return undefined;
  // The token service of a target with a private CA often has a public certificate.
  const ca = tls.ca && [...getCACertificates(), tls.ca];
  try {
    return createSecureContext({ ...tls, ca });
  } catch (error) {
    const message = `tls: the certificate, key or passphrase cannot be used: ${messageOf(error)}`;
    throw new TargetUnavailableError({ code: 'unusable_certificate', message });
  }
}

function withoutScheme(credential: string): string {
  return credential.replace(/^(Bearer|Basic) /, '');
}
