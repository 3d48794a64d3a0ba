import type { Envelope } from '../events/envelope.ts';
import type { BridgeEvent } from '../events/event.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { readEvent } from '../mapping/read-event.ts';
import type { Value } from '../values/value.ts';
import { type EventOutcome, planEvent } from './plan-event.ts';
import { Workspace } from './workspace.ts';

export interface Simulation {
  /** Holds the planned writes, and the documents and dossiers as they end up. */
  workspace: Workspace;
  /** One per delivery. A duplicate has no outcome. */
  events: { event: BridgeEvent; outcome?: EventOutcome; awaitsResults: boolean }[];
}

/**
 * Plans deliveries as a worker would on an empty store, touching nothing.
 * Rejects with UnreadableBodyError or UnreadableEventError.
 */
export async function simulate(
  mapping: Mapping,
  deliveries: { envelope: Envelope; results?: Value }[],
): Promise<Simulation> {
  const simulation: Simulation = { workspace: new Workspace(), events: [] };
  const seen = new Set<string>();
  for (const { envelope, results } of deliveries) {
    const { event, reading } = await readEvent(mapping, envelope, results);
    const identity = `${event.source}/${event.identity}`;
    const awaitsResults = reading.awaitsResults ?? false;
    const isPlanned = !awaitsResults && !seen.has(identity);
    const outcome = isPlanned ? await planEvent(simulation.workspace, mapping, event) : undefined;
    if (isPlanned) seen.add(identity);
    simulation.events.push({ event, outcome, awaitsResults });
  }
  return simulation;
}
