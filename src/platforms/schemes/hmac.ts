import type { PlatformOptions } from '../options.ts';
import type { DeclaredScheme } from '../platform.ts';
import { anyMatches, headerOf, mac, staleness, unixSeconds } from './signature.ts';

interface Declaration extends PlatformOptions {
  header: string;
  /** A second header that may carry the same signature. */
  alias?: string;
  /** Where the form is not documented: takes hex or base64, with or without `sha256=`. */
  anyForm?: boolean;
  timestampInMs?: boolean;
}

/** An HMAC in one header, over the body or over a text made of the body and a timestamp. */
export function hmac(declared: Declaration): DeclaredScheme {
  return (options) => {
    const settings = { ...declared, ...options };
    const { header, alias = header, anyForm, timestampHeader, timestampInMs } = settings;
    const { algorithm, encoding = 'hex', prefix = '', signedText = '{body}' } = settings;
    const encodings = anyForm ? (['hex', 'base64'] as const) : [encoding];
    const template = signedText.split(/(\{body\}|\{timestamp\})/);

    function expected(secret: string, body: Buffer, timestamp: string): Buffer {
      const parts = template.map((part) =>
        part === '{body}' ? body : part === '{timestamp}' ? timestamp : part,
      );
      return mac(secret, parts, algorithm);
    }

    return {
      verify(request, secrets, now) {
        const sent = headerOf(request, header, alias);
        const timestamp = timestampHeader ? headerOf(request, timestampHeader) : '';
        if (sent === undefined || timestamp === undefined) return 'missing_credential';
        if (!sent.startsWith(prefix)) return 'bad_credential';
        const signature = anyForm ? sent.replace(/^sha256=/, '') : sent.slice(prefix.length);
        const macs = secrets.map((secret) => expected(secret, request.body, timestamp));
        if (!encodings.some((one) => anyMatches([signature], one, macs))) return 'bad_credential';
        return timestampHeader ? staleness(timestamp, now, settings.toleranceSeconds) : undefined;
      },
      sign(body, secret, now) {
        const timestamp = timestampInMs ? String(now) : unixSeconds(now);
        return {
          [header]: prefix + expected(secret, body, timestamp).toString(encoding),
          ...(timestampHeader && { [timestampHeader]: timestamp }),
        };
      },
    };
  };
}
