import { describeUnset } from '../../mapping/interpolate.ts';
import type { Source } from '../../mapping/source.ts';
import { retryAfterMs } from '../../support/backoff.ts';
import {
  type HttpAnswer,
  httpRequest,
  isSuccess,
  isTransient,
  NoAnswerError,
  statusLine,
} from '../../support/http-request.ts';
import { outgoingUrlFault } from '../../support/outgoing-url.ts';

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Its message names no path or query, which may be secret, and quotes no answer. */
export class FetchError extends Error {
  /** Asking again is unlikely to help. */
  readonly isLasting: boolean;
  readonly afterMs?: number;

  constructor(message: string, outlook: 'lasting' | 'passing', afterMs?: number) {
    super(message);
    this.isLasting = outlook === 'lasting';
    this.afterMs = afterMs;
  }
}

interface Limits {
  /** The source's key that limits the answer's size. */
  sizeLimit: 'maxBodyBytes' | 'maxFileBytes';
  /** For the request and all its redirects. */
  timeoutMs: number;
  signal?: AbortSignal;
}

/**
 * Gets a URL on a source's behalf. It and each redirect must be on the source's API or one of its
 * file hosts, and only the API gets the token. Rejects with FetchError.
 */
export async function guardedGet(
  source: Source,
  link: string,
  limits: Limits,
): Promise<HttpAnswer> {
  const { sizeLimit, timeoutMs, signal } = limits;
  const started = Date.now();
  let url = URL.parse(link);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    if (!url) throw new FetchError('the link is not a URL', 'lasting');
    const headers = admit(source, url);
    const answer = await httpRequest({
      method: 'GET',
      url,
      headers,
      timeoutMs: redirects === 0 ? timeoutMs : Math.max(1, started + timeoutMs - Date.now()),
      maxAnswerBytes: source[sizeLimit],
      signal,
    }).catch((error: unknown) => {
      throw error instanceof NoAnswerError ? new FetchError(error.message, 'passing') : error;
    });

    const { location } = answer.headers;
    if (REDIRECTS.includes(answer.status) && location) {
      url = URL.parse(location, url.href);
      continue;
    }
    if (!isSuccess(answer)) throw refusal(url, answer, Object.keys(headers).length > 0);
    if (answer.isWhole) return answer;
    const limit = `the source's ${sizeLimit} of ${source[sizeLimit]}`;
    throw new FetchError(`the answer from ${url.host} is larger than ${limit}`, 'lasting');
  }
  throw new FetchError(`there are more than ${MAX_REDIRECTS} redirects`, 'lasting');
}

/** Gives the credentials for a URL that may be called. */
function admit({ api, platform, fileHosts }: Source, url: URL): Record<string, string> {
  if (outgoingUrlFault(url.href)) {
    throw new FetchError('only https links without credentials are followed', 'lasting');
  }
  if (api && platform.api && URL.parse(api.url)?.origin === url.origin) {
    if (api.unset.length > 0) throw new FetchError(describeUnset(api.unset), 'passing');
    return platform.api.headers(api.token.trim());
  }
  const isListed = fileHosts
    .map((host) => host.toLowerCase().replace(/:443$/, ''))
    .some((host) => (host.startsWith('*.') ? url.host.endsWith(host.slice(1)) : url.host === host));
  if (isListed) return {};
  throw new FetchError(`${url.host} is not among the source's fileHosts`, 'lasting');
}

function refusal(url: URL, answer: HttpAnswer, sentToken: boolean): FetchError {
  // A token can be mended while the work waits; a link that has expired stays so.
  const isTokenRefused = sentToken && (answer.status === 401 || answer.status === 403);
  return new FetchError(
    `${url.host} answered ${statusLine(answer)}${isTokenRefused ? "; check the source's api.token" : ''}`,
    isTokenRefused || isTransient(answer) ? 'passing' : 'lasting',
    retryAfterMs(answer.headers['retry-after']),
  );
}
