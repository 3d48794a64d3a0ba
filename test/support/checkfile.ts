import { createHmac } from 'node:crypto';

export const SECRET = 'whsec_test_only';
export const CHECKFILE_SOURCES = { checkfile: { platform: 'checkfile', secret: SECRET } };

export function signature(body, secret = SECRET) {
  return `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
}

/** A time `seconds` into an arbitrary day. */
export function timeAt(seconds) {
  return new Date(Date.UTC(2026, 2, 1) + seconds * 1000).toISOString();
}

/** A CheckFile event. `at` is its time in seconds, `data` any further keys. */
export function fileEvent(status, id, { dossier, type, at = 0, fields, ...data } = {}) {
  return {
    event: `file.${status}`,
    timestamp: timeAt(at),
    data: {
      file_id: id,
      dossier_id: dossier,
      document_type: type,
      status,
      extracted_fields: fields,
      ...data,
    },
  };
}

export const validated = (id, details) => fileEvent('validated', id, details);
export const rejected = (id, details) => fileEvent('rejected', id, details);

/** Posts an event, text or bytes with a valid signature, unless `headers` replace it. */
export function postSigned(url, event, headers = {}) {
  const body = typeof event === 'string' || Buffer.isBuffer(event) ? event : JSON.stringify(event);
  return fetch(url, {
    method: 'POST',
    body,
    headers: {
      'content-type': 'application/json',
      'x-checkfile-signature': signature(body),
      ...headers,
    },
  });
}
