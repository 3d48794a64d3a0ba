import type { Requirement } from '../events/event.ts';
import type { DossierState } from './dossier.ts';
import { tallyFor, type TypeTally } from './tally.ts';

export const UNTYPED = '(untyped)';

export interface Checklist {
  requires: readonly Requirement[];
  optional: readonly string[];
  /** Set when the requirements could not be worked out; the dossier then stays open. */
  fault?: string;
}

export type Assessment = Pick<DossierState, 'status' | 'missing' | 'note'>;

/** Decides whether a dossier is complete. The result depends on its state alone. */
export function assess(dossier: DossierState, checklist: Checklist): Assessment {
  const { requires, optional, fault } = checklist;
  const unmet = requires.filter(
    ({ type, count }) => !isSatisfied(tallyFor(dossier.tally, type), count),
  );
  const unsettled = dossier.tally.types
    .filter(({ type }) => !requires.some((required) => required.type === type))
    .filter((entry) => !optional.includes(entry.type ?? UNTYPED) && !isSatisfied(entry, 1))
    .map(({ type }) => type ?? UNTYPED);

  const missing = [...unmet.map(({ type }) => type), ...unsettled.sort()];
  const note =
    fault ?? heldOpen(dossier) ?? (requires.length === 0 ? awaitedBatch(dossier) : undefined);
  const complete = missing.length === 0 && note === undefined;
  return { status: complete ? 'complete' : 'open', missing, note };
}

function isSatisfied(entry: TypeTally | undefined, count: number): boolean {
  if (!entry) return false;
  // Without a type, nothing says that one document replaces another.
  if (entry.type === null) return entry.validated === entry.total;
  return entry.newest.validated && entry.validated >= count;
}

function heldOpen({ holds }: DossierState): string | undefined {
  const isHeld = holds?.some(({ released }) => !released);
  return isHeld ? 'submitted files are still to be uploaded, or have no result yet' : undefined;
}

function awaitedBatch({ finishedBatches, tally }: DossierState): string | undefined {
  if (!finishedBatches.some(({ size }) => size > 0)) {
    return 'no requirements are set, and no finished batch has said how many documents to expect';
  }
  const arrivedIn = (id: string | null) =>
    tally.arrived.find(({ batchId }) => batchId === id)?.count ?? 0;
  // Documents that name no batch may belong to any.
  let awaited = -arrivedIn(null);
  for (const { id, size } of finishedBatches) awaited += Math.max(0, size - arrivedIn(id));
  return awaited > 0 ? `${awaited} of the batch's documents have not arrived` : undefined;
}
