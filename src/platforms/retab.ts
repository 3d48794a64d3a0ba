import { type IncomingFile, UnreadableEventError } from '../events/reading.ts';
import { digest } from '../support/digest.ts';
import { at, type Value } from '../values/value.ts';
import type { Platform } from './platform.ts';
import { bodyHmac } from './schemes/body-hmac.ts';

export const retab: Platform = {
  name: 'retab',
  auth: { hmac: bodyHmac({ header: 'Retab-Signature' }) },
  maxBodyBytes: 64 * 1024 * 1024,
  sample: {
    document: {
      filename: 'DOS-1001_invoice.txt',
      url: 'data:text/plain;base64,SW52b2ljZSA0NzExCg==',
    },
    json: { invoice_number: '4711', vendor_name: 'Larkspur Tools Ltd', total_amount: 318.4 },
  },
  read({ payload }) {
    const fields = at(payload, 'json') ?? undefined;
    const file = readDataUrl(at(payload, 'document'));
    if (fields === undefined && !file) return { type: 'other' };
    return {
      type: 'document.validated',
      documentId: digest(file?.bytes ?? JSON.stringify(fields)),
      fields,
      fileName: file?.name,
      files: file && [file],
    };
  },
};

function readDataUrl(document: Value | undefined) {
  const [url, name] = [at(document, 'url'), at(document, 'filename')];
  if (typeof url !== 'string') return undefined;
  const [head, contentType] = /^data:([^;,]*)[^,]*;base64,/.exec(url) ?? [];
  if (!head) throw new UnreadableEventError('document.url is not a base64 data URL');
  const bytes = Buffer.from(url.slice(head.length), 'base64');
  return {
    name: typeof name === 'string' ? name : 'document',
    contentType,
    bytes,
  } satisfies IncomingFile;
}
