import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './scratch.ts';

/** A private CA. `issue` gives `{ cert, key, certPath, keyPath }`, valid for loopback by default. */
export function createAuthority(folder = scratchFolder()) {
  function create(name, ...options) {
    const [certPath, keyPath] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
    const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2'];
    const output = ['-subj', `/CN=${name}`, '-out', certPath, '-keyout', keyPath];
    execFileSync('openssl', [...request, ...output, ...options], { stdio: 'pipe' });
    const [cert, key] = [certPath, keyPath].map((path) => readFileSync(path, 'utf8'));
    return { cert, key, certPath, keyPath };
  }
  const authority = create('test-ca');
  return {
    ca: authority.cert,
    caPath: authority.certPath,
    issue: (name, altNames = 'DNS:localhost,IP:127.0.0.1') =>
      create(
        name,
        ...['-CA', authority.certPath, '-CAkey', authority.keyPath],
        ...['-addext', `subjectAltName=${altNames}`, '-addext', 'basicConstraints=CA:FALSE'],
      ),
  };
}
