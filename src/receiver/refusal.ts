const STATUSES = {
  unreadable_body: 400,
  bad_encoding: 400,
  interrupted: 400,
  missing_credential: 401,
  bad_credential: 401,
  stale_timestamp: 401,
  address_not_allowed: 403,
  certificate_not_accepted: 403,
  unknown_source: 404,
  too_slow: 408,
  too_large: 413,
  unsupported_encoding: 415,
  mapping_not_loaded: 503,
  too_busy: 503,
  not_stored: 503,
} as const;

export type RefusalReason = keyof typeof STATUSES;

/** Why a request does not get a 200. The message goes to the sender and to the log. */
export class Refusal extends Error {
  readonly reason: RefusalReason;
  readonly status: number;

  /** `cause` is for the log only. */
  constructor(reason: RefusalReason, message: string, cause?: string) {
    super(message, { cause });
    this.reason = reason;
    this.status = STATUSES[reason];
  }
}

export interface RefusedRequest {
  at: number;
  /** Set only when they exist, so that a stranger cannot fill logs or metrics with names. */
  customer?: string;
  source?: string;
  address?: string;
  status: number;
  reason: RefusalReason;
  message: string;
}
