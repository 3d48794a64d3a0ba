import { buffer } from 'node:stream/consumers';
import { Busboy } from '@fastify/busboy';
import { type IncomingFile, UnreadableEventError } from '../events/reading.ts';
import { digest } from '../support/digest.ts';
import { readJsonBody, UnreadableBodyError } from '../values/json.ts';
import type { Value } from '../values/value.ts';
import { DEFAULT_PARTS, type PlatformOptions } from './options.ts';

const MAX_PARTS = 1000;

export interface BodyContent {
  payload: Value;
  files?: IncomingFile[];
  /** For multipart, whose bytes differ between retries: a digest of what the parts hold. */
  fingerprint?: string;
}

interface Part {
  name: string;
  fileName?: string;
  contentType: string;
  bytes: Buffer;
}

/**
 * Reads JSON, or a multipart form of JSON and files. Rejects with UnreadableBodyError, or with
 * UnreadableEventError if the parts have other names than the source expects.
 */
export async function readBody(
  { headers, body }: { headers: Record<string, string>; body: Buffer },
  { parts: names = DEFAULT_PARTS }: PlatformOptions,
): Promise<BodyContent> {
  const contentType = headers['content-type'] ?? '';
  if (!/^multipart\/form-data/i.test(contentType)) return { payload: readJsonBody(body) };

  const parts = await splitParts(contentType, body);
  const json = parts.find(({ name }) => name === names.payload);
  const documents = parts.filter(({ name }) => name.replace(/\[\d*\]$/, '') === names.documents);
  const stray = parts.find((part) => part.fileName && part !== json && !documents.includes(part));
  if (!json || stray) {
    const key = json ? 'documents' : 'payload';
    throw new UnreadableEventError(
      `the form has the parts ${JSON.stringify(parts.map(({ name }) => name))}, but the ` +
        `source's parts.${key} is "${names[key]}"`,
    );
  }
  const files = documents
    .toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }))
    .map(({ name, fileName, contentType, bytes }) => ({
      name: fileName || name,
      contentType,
      bytes,
    }));
  const content = [digest(json.bytes), files.map(({ name, bytes }) => [name, digest(bytes)])];
  return { payload: readJsonBody(json.bytes), files, fingerprint: digest(JSON.stringify(content)) };
}

async function splitParts(contentType: string, body: Buffer): Promise<Part[]> {
  const parts: Promise<Part>[] = [];
  try {
    await new Promise<void>((resolve, reject) => {
      // Every part is taken as bytes: text fields would be cut at a size limit, and decoded laxly.
      new Busboy({
        headers: { 'content-type': contentType },
        isPartAFile: () => true,
        limits: { parts: MAX_PARTS },
      })
        .on('file', (name: string | undefined, stream, fileName, _encoding, contentType) => {
          const part = buffer(stream).then((bytes) => ({
            name: name ?? '',
            fileName,
            contentType,
            bytes,
          }));
          part.catch(reject);
          parts.push(part);
        })
        .on('partsLimit', () => {
          reject(new UnreadableBodyError(`the form has more than ${MAX_PARTS} parts`));
        })
        .on('error', reject)
        .on('finish', resolve)
        .end(body);
    });
    return await Promise.all(parts);
  } catch (error) {
    if (error instanceof UnreadableBodyError) throw error;
    throw new UnreadableBodyError('the body is not a whole multipart form with the given boundary');
  }
}
