import { type HttpAnswer, httpRequest } from '../../src/support/http-request.ts';
import { parseJson } from '../../src/values/json.ts';

const MAX_ANSWER_BYTES = 64 * 1024 * 1024;

interface Outgoing {
  method: string;
  url: URL;
  headers?: Record<string, string>;
  body?: string | Buffer;
  signal?: AbortSignal;
}

export interface Answer extends Pick<HttpAnswer, 'status' | 'headers'> {
  body: string;
}

/** One request and its whole answer. Rejects with NoAnswerError, or with the signal's reason. */
export async function exchange(outgoing: Outgoing, timeoutSeconds: number): Promise<Answer> {
  const { headers, body, signal } = outgoing;
  try {
    const answer = await httpRequest({
      ...outgoing,
      headers: { accept: 'application/json', ...headers },
      body: typeof body === 'string' ? Buffer.from(body) : body,
      timeoutMs: timeoutSeconds * 1000,
      maxAnswerBytes: MAX_ANSWER_BYTES,
    });
    return { ...answer, body: answer.body.toString() };
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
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
