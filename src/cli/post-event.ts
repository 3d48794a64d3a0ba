import { describeUnset } from '../mapping/interpolate.ts';
import type { Source } from '../mapping/source.ts';
import { messageOf, UserError } from '../support/errors.ts';

const DEADLINE_MS = 60_000;

/** Signs a body as the source's platform does, and posts it. */
export async function postEvent(url: string, source: Source, body: Buffer) {
  const [secret] = source.secrets;
  if (secret === undefined) throw new UserError(describeUnset(source.unset));
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: {
        'Content-Type': 'application/json',
        ...source.auth.sign(body, secret, Date.now()),
      },
      body,
      redirect: 'manual',
      signal: AbortSignal.timeout(DEADLINE_MS),
    });
    return { status: response.status, text: await response.text() };
  } catch (error) {
    const problem = messageOf(error instanceof Error ? (error.cause ?? error) : error);
    throw new UserError(`cannot reach ${url}: ${problem}. Is a receiver running there?`);
  }
}
