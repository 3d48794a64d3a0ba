import { inject } from 'vitest';

/** For `skipIf`: whether any of these SERVICES is missing. Other names count as present. */
export function lacks(...names) {
  return names.some((name) => inject('missingServices').includes(name));
}
