import { plainFields } from '../values/fit.ts';
import type { ValueObject } from '../values/value.ts';
import type { Workspace } from './workspace.ts';

/** The writes that still stand, as `preview` prints them and mapping tests compare them. */
export function writeViews({ writes }: Workspace): ValueObject[] {
  return writes
    .filter(({ withdrawn }) => !withdrawn)
    .map(({ route, target, object, mode, content, fault }) => ({
      route,
      target,
      object,
      mode,
      key: plainFields(content.key),
      fields: fault ? undefined : plainFields(content.fields),
      options: content.options,
      error: fault?.message,
    }));
}
