import { TargetUnavailableError } from '../connector.ts';
import { isSuccess, summarise } from './answer.ts';
import { UnknownOutcomeError } from './errors.ts';
import { type Grant, type Login, LoginRefusedError } from './login.ts';
import { SharedValue } from './shared-value.ts';
import type { Answer, Request, Transport } from './transport.ts';

const PROBE_LOGIN_AFTER_MS = 5 * 60_000;
// SAP counts wrong passwords until a right one comes, so each further try waits four times longer.
const PROBE_PASSWORD_AFTER_MS = 60 * 60_000;
// Long enough for the writes under way to end without a try of their own.
const REFUSAL_STANDS_MS = 2_000;
const TOKEN_RENEWALS = 2;
const LOGOUT_TIMEOUT_MS = 2_000;

export interface Caller {
  signal: AbortSignal;
  assertLease?(): void;
}

export interface SessionOptions {
  transport: Transport;
  login: Login;
  usesCsrf: boolean;
  client?: string;
}

/** Adds login, cookies and CSRF token to requests, and renews each when SAP asks for it. */
export class Session {
  readonly #options: SessionOptions;
  readonly #cookies = new Map<string, string>();
  readonly #grant = new SharedValue((signal) => this.#logIn(signal));
  readonly #csrf = new SharedValue((signal) => this.#fetchCsrfToken(signal));
  #refusal: { error: Error; until: number } | undefined;
  #underWay = 0;
  #scout: Promise<unknown> | undefined;
  #wrongPasswords = 0;

  constructor(options: SessionOptions) {
    this.#options = options;
  }

  /** Throws TargetUnavailableError only if the request has had no effect. */
  async send(request: Request, caller: Caller): Promise<Answer> {
    if (request.method === 'GET' || !this.#options.usesCsrf) return this.#admit(request, caller);
    for (let renewals = 0; renewals <= TOKEN_RENEWALS; renewals++) {
      const csrf = await this.#csrf.get(caller.signal);
      const headers = { ...request.headers, ...(csrf.token && { 'x-csrf-token': csrf.token }) };
      const answer = await this.#admit({ ...request, headers }, caller);
      const wantsToken = answer.headers.get('x-csrf-token')?.toLowerCase() === 'required';
      if (answer.status !== 403 || !wantsToken) return answer;
      this.#csrf.discard(csrf);
    }
    const message = 'SAP refuses its own CSRF tokens; check that cookies pass in both directions';
    throw new TargetUnavailableError({ code: 'csrf_refused', message });
  }

  /** Reads the service root. Throws TargetUnavailableError if the service as a whole is down. */
  async probe(signal: AbortSignal, headers?: Request['headers']): Promise<Answer> {
    const answer = await orUnavailable(this.send({ method: 'GET', path: '', headers }, { signal }));
    const isPage = answer.headers.get('content-type')?.startsWith('text/html');
    // Some gateways publish the entity sets and not the root.
    if (isSuccess(answer) ? !isPage : [400, 403, 404, 405].includes(answer.status)) return answer;
    const message = `the service root answers ${summarise(answer)}${isPage ? ' with a web page' : ''}`;
    throw new TargetUnavailableError({ code: 'service_down', message });
  }

  async close(): Promise<void> {
    const { transport, login } = this.#options;
    if (login.logout && this.#grant.current) {
      const request = { ...login.logout, headers: { cookie: this.#cookieHeader() } };
      // If this fails, the session runs out by itself.
      await transport.exchange(request, AbortSignal.timeout(LOGOUT_TIMEOUT_MS)).catch(() => {});
    }
    transport.close();
  }

  /** After a lull the first read goes ahead alone, so a wrong password is tried only once. */
  async #admit(request: Request, caller: Caller): Promise<Answer> {
    const reads = request.method === 'GET' || request.path === '$batch';
    const goesAhead = reads && this.#underWay === 0;
    this.#underWay++;
    try {
      if (!goesAhead) await this.#scout;
      const answer = this.#sendLoggedIn(request, caller);
      if (goesAhead) this.#scout = Promise.allSettled([answer]);
      return await answer;
    } finally {
      this.#underWay--;
    }
  }

  async #sendLoggedIn(request: Request, caller: Caller, renewed = false): Promise<Answer> {
    const { login } = this.#options;
    if (this.#standingRefusal) throw this.#standingRefusal;
    const held = this.#grant.current;
    if (held?.expiresAt !== undefined && held.expiresAt <= Date.now()) this.#grant.discard(held);
    const grant = await this.#grant.get(caller.signal);
    const answer = await this.#exchange(request, grant, caller);
    if (isSuccess(answer)) this.#wrongPasswords = 0;
    if (answer.status !== 401) return answer;

    if (this.#grant.current === grant) this.#cookies.clear();
    this.#grant.discard(grant);
    if (!login.expires) {
      throw this.#refuse(`SAP refused the login (${summarise(answer)})`, login.locksUser);
    }
    if (!renewed) return this.#sendLoggedIn(request, caller, true);
    throw this.#refuse(`the login succeeds, but SAP then answers ${summarise(answer)}`, false);
  }

  async #exchange(request: Request, { authorization }: Grant, caller: Caller): Promise<Answer> {
    const { transport, client } = this.#options;
    const cookie = this.#cookieHeader();
    const headers = {
      ...request.headers,
      ...(authorization && { authorization }),
      ...(cookie && { cookie }),
      ...(client && { 'sap-client': client }),
    };
    // A Web Dispatcher in front of several systems can route by the parameter.
    const query = client ? `${request.path.includes('?') ? '&' : '?'}sap-client=${client}` : '';
    if (request.method !== 'GET') caller.assertLease?.();
    const path = request.path + query;
    const answer = await transport.exchange({ ...request, path, headers }, caller.signal);
    // A late answer must not replace the session that a newer CSRF token belongs to.
    if (cookie === this.#cookieHeader()) this.#keepCookies(answer.headers.getSetCookie());
    return answer;
  }

  async #logIn(signal: AbortSignal): Promise<Grant> {
    const { login } = this.#options;
    try {
      const grant = await orUnavailable(login.obtain(signal));
      this.#keepCookies(grant.cookies ?? []);
      return grant;
    } catch (error) {
      throw error instanceof LoginRefusedError
        ? this.#refuse(error.message, login.locksUser)
        : error;
    }
  }

  #refuse(message: string, locksUser: boolean): Error {
    if (this.#standingRefusal) return this.#standingRefusal;
    const afterMs = locksUser
      ? PROBE_PASSWORD_AFTER_MS * 4 ** this.#wrongPasswords++
      : PROBE_LOGIN_AFTER_MS;
    const error = new TargetUnavailableError({ code: 'login_refused', message }, afterMs);
    this.#refusal = { error, until: performance.now() + REFUSAL_STANDS_MS };
    return error;
  }

  get #standingRefusal(): Error | undefined {
    const refusal = this.#refusal;
    return refusal && performance.now() < refusal.until ? refusal.error : undefined;
  }

  async #fetchCsrfToken(signal: AbortSignal) {
    const { headers } = await this.probe(signal, { 'x-csrf-token': 'Fetch' });
    return { token: headers.get('x-csrf-token') };
  }

  #cookieHeader(): string {
    return [...this.#cookies.values()].join('; ');
  }

  // All requests go to one host, so a cookie's attributes do not matter.
  #keepCookies(lines: string[]): void {
    for (const line of lines) {
      const [pair = '', name = '', value] = /^([^=;]+)=([^;]*)/.exec(line) ?? [];
      if (value) this.#cookies.set(name, pair);
      else this.#cookies.delete(name);
    }
  }
}

/** For a request that concerns no single record: without an answer to it, nothing can be written. */
export async function orUnavailable<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof UnknownOutcomeError)) throw error;
    throw new TargetUnavailableError({ code: 'unreachable', message: error.message });
  }
}
