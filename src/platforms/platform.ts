import type { IncomingHttpHeaders } from 'node:http';
import type { Reading } from '../events/reading.ts';
import type { Value, ValueObject } from '../values/value.ts';

export interface SignedRequest {
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export type RefusalReason = 'missing_credential' | 'bad_credential' | 'stale_timestamp';

/** One way of proving who sent a request. */
export interface AuthScheme {
  /** Returns why the request is refused, or nothing if any of the secrets proves it. */
  verify(
    request: SignedRequest,
    secrets: readonly string[],
    now: number,
  ): RefusalReason | undefined;
  /** The headers the platform would send with this body. */
  sign(body: Buffer, secret: string, now: number): Record<string, string>;
}

export interface Delivery {
  payload: Value;
  /** The headers named in `keepHeaders`. */
  headers: Record<string, string>;
  /** Results fetched from the platform, once a reading has asked for them. */
  results?: Value;
}

export interface Platform {
  /** The source's `platform` in mapping files. */
  name: string;
  /** By the name a source gives under `auth`. The first is the default. */
  auth: Record<string, AuthScheme>;
  maxBodyBytes?: number;
  /** Lower-case names of the headers that `read` needs. They are stored, so never a credential. */
  keepHeaders?: readonly string[];
  /** Present where the service can call the platform. `url` is the default for a source's `api`. */
  api?: { url: string };
  /** An invented event, for `send --sample` and `init`. */
  sample: ValueObject;
  /** Pure. Gives type `other` for a name or shape it does not know. */
  read(delivery: Delivery): Reading;
}
