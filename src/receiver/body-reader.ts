import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { codeOf } from '../support/errors.ts';
import type { ByteBudget } from './byte-budget.ts';
import { Refusal } from './refusal.ts';

// Bodies up to this size bypass the budget, so that large uploads cannot hold up ordinary events.
const SMALL_BODY_BYTES = 64 * 1024;

const inflate = promisify(gunzip);

export interface Body {
  /** The bytes as sent. */
  sent: Buffer;
  /** The same buffer, unless it was compressed. */
  content: Buffer;
}

/** Reads one request's body within a size limit, a memory budget and a limit on silence. */
export class BodyReader {
  readonly #request: IncomingMessage;
  readonly #budget: ByteBudget;
  readonly #silenceMs: number;
  #giveBack: (() => void) | undefined;

  constructor(request: IncomingMessage, budget: ByteBudget, silenceMs: number) {
    this.#request = request;
    this.#budget = budget;
    this.#silenceMs = silenceMs;
  }

  async read(maxBytes: number): Promise<Body> {
    const { headers } = this.#request;
    const encoding = headers['content-encoding']?.trim().toLowerCase() ?? '';
    const isGzip = encoding === 'gzip' || encoding === 'x-gzip';
    if (!isGzip && encoding !== '' && encoding !== 'identity') {
      throw new Refusal('unsupported_encoding', 'only gzip is supported as Content-Encoding');
    }
    const declared = Number(headers['content-length'] ?? maxBytes);
    if (declared > maxBytes) throw tooLarge(maxBytes);

    const reserve = async () => {
      this.#giveBack ??= await this.#budget.reserve(declared + (isGzip ? maxBytes : 0));
    };
    const chunks: Buffer[] = [];
    if (!(await this.#collect(chunks, Math.min(SMALL_BODY_BYTES, maxBytes)))) {
      if (maxBytes > SMALL_BODY_BYTES) await reserve();
      if (!(await this.#collect(chunks, maxBytes))) throw tooLarge(maxBytes);
    }
    const sent = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
    if (!isGzip) return { sent, content: sent };

    let content = await inflateWithin(sent, Math.min(SMALL_BODY_BYTES, maxBytes));
    if (!content) {
      await reserve();
      content = await inflateWithin(sent, maxBytes);
    }
    if (!content) throw tooLarge(maxBytes);
    return { sent, content };
  }

  /** Call when the body is no longer held. */
  release(): void {
    this.#giveBack?.();
    // What is left is read and dropped, or the sender might never see the answer.
    this.#request.resume();
  }

  /** Adds to `chunks`. Resolves true at the end of the body, or false once past `limit`. */
  #collect(chunks: Buffer[], limit: number): Promise<boolean> {
    const request = this.#request;
    let size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    return new Promise((resolve, reject) => {
      const finish = (result: boolean | Refusal) => {
        clearTimeout(silence);
        request.off('data', onData).off('end', onEnd).off('close', onClose).pause();
        if (result instanceof Refusal) reject(result);
        else resolve(result);
      };
      const onData = (chunk: Buffer) => {
        chunks.push(chunk);
        silence.refresh();
        if ((size += chunk.length) > limit) finish(false);
      };
      const onEnd = () => finish(true);
      const onClose = () => finish(new Refusal('interrupted', 'the request ended early'));
      const silence = setTimeout(
        () => finish(new Refusal('too_slow', `no data for ${this.#silenceMs} ms`)),
        this.#silenceMs,
      );
      if (size > limit) finish(false);
      else if (request.readableEnded) onEnd();
      else if (request.destroyed) onClose();
      else request.on('data', onData).on('end', onEnd).on('close', onClose).resume();
    });
  }
}

async function inflateWithin(sent: Buffer, maxOutputLength: number): Promise<Buffer | undefined> {
  try {
    return await inflate(sent, { maxOutputLength });
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw new Refusal('bad_encoding', 'the body is not valid gzip');
  }
}

function tooLarge(maxBytes: number): Refusal {
  return new Refusal('too_large', `the body is over this source's limit of ${maxBytes} bytes`);
}
