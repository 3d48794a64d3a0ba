import { plainFields } from '../../src/values/fit.ts';
import { ConversionError } from '../../src/values/typed-value.ts';
import { asList, isObject, preview, type Value } from '../../src/values/value.ts';
import type { Call, Write } from '../connector.ts';
import type { HttpConfig } from './config.ts';
import { asText, encodeBody, encodeMultipart, textPairs } from './encode-body.ts';
import { HEADER_TEXT, type Headers, lowerCased } from './headers.ts';
import type { RouteOptions } from './route-options.ts';

/** A request without its credentials. It is the same on every attempt. */
export interface Message {
  id: string;
  method: string;
  url: URL;
  headers: Headers;
  body: Buffer;
}

/** Rejects with ConversionError or FileError. */
export async function buildRequest(config: HttpConfig, write: Write, call: Call): Promise<Message> {
  const options: RouteOptions = write.options;
  const method = options.method ?? config.method;
  const url = buildUrl(config.url, options);
  const headers: Headers = {
    ...lowerCased(config.headers),
    ...routeHeaders(options),
    'idempotency-key': write.id,
  };

  const hasFields = Object.keys(write.fields).length > 0;
  const content = options.body ?? plainFields(write.fields);
  const message = { id: write.id, method, url, headers, body: Buffer.alloc(0) };
  if (method === 'DELETE' && !hasFields && options.body === undefined) return message;

  const { body, contentType } = options.files
    ? await encodeMultipart(content, options.filesField ?? 'file', asList(options.files.list), call)
    : encodeBody(content, headers['content-type']);
  return { ...message, headers: { ...headers, 'content-type': contentType }, body };
}

function buildUrl(base: string, { path, query = {} }: RouteOptions): URL {
  const url = new URL(base);
  if (path) {
    const added = path.map((part, index) => (index % 2 ? encodeSegment(part) : asText(part)));
    const joined = added.join('').replace(/^\/?/, '/');
    // Servers resolve these even when they are encoded.
    if (/\/(\.|%2e){1,2}(\/|$)/i.test(joined)) {
      throw new ConversionError('path: "." and ".." would lead to another address');
    }
    url.pathname = url.pathname.replace(/\/$/, '') + joined;
  }
  // Appended as text, because a signed URL must keep its own query byte for byte.
  const added = textPairs(query).map((pair) => pair.map(encode).join('='));
  if (added.length > 0) url.search = [url.search || [], added].flat().join('&');
  return url;
}

function encodeSegment(value: Value): string {
  return encode(singleText(value, 'path'));
}

function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

function routeHeaders({ headers = {} }: RouteOptions): Headers {
  const texts: Headers = {};
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined || value === null) continue;
    const text = singleText(value, `headers.${name}`);
    if (!HEADER_TEXT.test(text)) {
      throw new ConversionError(
        `headers.${name}: ${preview(text)} is not one line of ASCII text; use $encodeUrlComponent`,
      );
    }
    texts[name.toLowerCase()] = text;
  }
  return texts;
}

function singleText(value: Value, key: string): string {
  if (!isObject(value) && !Array.isArray(value)) return asText(value);
  throw new ConversionError(`${key}: takes a single value, not ${preview(value)}`);
}
