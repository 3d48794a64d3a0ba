import FormData from 'form-data';
import { digest } from '../../src/support/digest.ts';
import { ConversionError, type DocumentFile } from '../../src/values/typed-value.ts';
import { at, isObject, preview, type Value } from '../../src/values/value.ts';
import type { Call } from '../connector.ts';

interface Encoded {
  body: Buffer;
  contentType: string;
}

/** Text goes as it is. Anything else is JSON, unless the content type asks for a form. */
export function encodeBody(content: Value, contentType: string | undefined): Encoded {
  if (typeof content === 'string') {
    return { body: Buffer.from(content), contentType: contentType ?? 'text/plain; charset=utf-8' };
  }
  contentType ??= 'application/json';
  if (/x-www-form-urlencoded/i.test(contentType)) {
    return { body: Buffer.from(new URLSearchParams(textPairs(content)).toString()), contentType };
  }
  if (/json/i.test(contentType)) return { body: Buffer.from(JSON.stringify(content)), contentType };
  throw new ConversionError(`body: must be text to go as ${contentType}, not ${preview(content)}`);
}

export async function encodeMultipart(
  content: Value,
  filesField: string,
  files: Value[],
  call: Call,
): Promise<Encoded> {
  const pairs = textPairs(content);
  const parts = [];
  for (const file of files.map(expectFile)) {
    parts.push({ filename: file.name, ...(await call.readFile(file)) });
  }
  const form = new FormData();
  // Receivers compare the body of a repeated idempotency key, so the boundary must not be random.
  form.setBoundary(digest(JSON.stringify([pairs, parts.map(({ bytes }) => digest(bytes))])));
  for (const [name, text] of pairs) form.append(name, text);
  for (const { bytes, ...details } of parts) form.append(filesField, bytes, details);
  const contentType = `multipart/form-data; boundary=${form.getBoundary()}`;
  return { body: form.getBuffer(), contentType };
}

/** The entries of an object as a form or a query holds them. Null and missing values are left out. */
export function textPairs(content: Value): [string, string][] {
  if (!isObject(content)) {
    throw new ConversionError(`body: a form is made from an object, not ${preview(content)}`);
  }
  return Object.entries(content).flatMap(([name, value]): [string, string][] =>
    value === undefined || value === null ? [] : [[name, asText(value)]],
  );
}

export function asText(value: Value): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function expectFile(value: Value): DocumentFile {
  if (['name', 'source'].every((key) => typeof at(value, key) === 'string')) {
    return value as DocumentFile;
  }
  throw new ConversionError(`files: ${preview(value)} is not an entry of document.files`);
}
