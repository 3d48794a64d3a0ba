import { codeOf } from '../../src/support/errors.ts';
import { parseJson } from '../../src/values/json.ts';

export interface Answer {
  status: number;
  headers: Headers;
  body: string;
}

/** No whole answer came. The message holds nothing of the request. */
export class NoAnswerError extends Error {
  /** The connection was never made, so Salesforce cannot have acted. */
  readonly unsent: boolean;

  constructor(message: string, unsent: boolean) {
    super(message);
    this.unsent = unsent;
  }
}

const NOT_CONNECTED =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$|CERT|UNABLE_TO_VERIFY/;

/** One request and its whole answer, under one deadline. Redirects are returned, not followed. */
export async function exchange(
  url: string,
  init: RequestInit,
  timeoutSeconds: number,
): Promise<Answer> {
  const deadline = AbortSignal.timeout(Math.ceil(timeoutSeconds * 1000));
  const signal = init.signal ? AbortSignal.any([init.signal, deadline]) : deadline;
  try {
    const response = await fetch(url, { ...init, signal, redirect: 'manual' });
    return { status: response.status, headers: response.headers, body: await response.text() };
  } catch (error) {
    init.signal?.throwIfAborted();
    const { host } = new URL(url);
    if (deadline.aborted) {
      throw new NoAnswerError(`${host} gave no whole answer within ${timeoutSeconds} s`, false);
    }
    const code = codeOf(error instanceof Error ? error.cause : undefined) ?? 'network error';
    throw new NoAnswerError(`the connection to ${host} failed (${code})`, NOT_CONNECTED.test(code));
  }
}

/** Undefined for a body that is not JSON. The parser's own error would quote it. */
export function jsonOf(body: string): unknown {
  try {
    return parseJson(body);
  } catch {
    return undefined;
  }
}
