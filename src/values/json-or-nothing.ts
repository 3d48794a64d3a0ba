import { readJsonBody, UnreadableBodyError } from './json.ts';
import type { Value } from './value.ts';

/** Reads an answer that may or may not be JSON. */
export function jsonOrNothing(bytes: Uint8Array): Value | undefined {
  try {
    return readJsonBody(bytes);
  } catch (error) {
    if (error instanceof UnreadableBodyError) return undefined;
    throw error;
  }
}
