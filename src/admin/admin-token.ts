import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RequestHandler } from 'express';
import { codeOf, messageOf, UserError } from '../support/errors.ts';
import { sendJson } from '../support/http-server.ts';

/** The token kept in the data folder, generated on first use. */
export function storedAdminToken(dataDir: string): { token: string; path: string } {
  const path = join(dataDir, 'admin-token');
  const draft = `${path}.${randomBytes(6).toString('hex')}`;
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    writeFileSync(draft, randomBytes(24).toString('base64url'), { mode: 0o600 });
    // Linking never replaces a file, and never shows half of one to a process starting alongside.
    linkSync(draft, path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') {
      throw new UserError(
        `cannot write ${path}: ${messageOf(error)}. Set ADMIN_TOKEN or DATA_DIR.`,
      );
    }
  } finally {
    rmSync(draft, { force: true });
  }
  const token = readFileSync(path, 'utf8').trim();
  if (token === '') throw new UserError(`${path} is empty; delete it, or set ADMIN_TOKEN`);
  return { token, path };
}

export function requireToken(token: string): RequestHandler {
  const expected = hash('sha256', token, 'buffer');
  return (request, response, next) => {
    const [, sent = ''] = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (timingSafeEqual(hash('sha256', sent, 'buffer'), expected)) return next();
    response.set('WWW-Authenticate', 'Bearer');
    sendJson(response, 401, { error: 'send the admin token as "Authorization: Bearer <token>"' });
  };
}
