import type { DocumentState } from '../dossier/document.ts';
import { type BatchState, type DossierState, newDossier } from '../dossier/dossier.ts';
import { type BridgeEvent, dossierKey } from '../events/event.ts';
import type { PlannedWrite } from './planned-write.ts';

/** Stored state that is too large to load for every event. */
export interface History {
  documentsOf(dossier: DossierState): Promise<DocumentState[]>;
  /** The document's events that were routed without a dossier. */
  eventsOf(customer: string, document: DocumentState): Promise<BridgeEvent[]>;
}

export interface Transition {
  dossier: DossierState;
  type: 'dossier.completed' | 'dossier.reopened';
  version: number;
  eventId: string;
}

const NO_HISTORY: History = {
  documentsOf: () => Promise.resolve([]),
  eventsOf: () => Promise.resolve([]),
};

/**
 * The state that a batch of events reads and changes, held in memory. Intake fills it from the
 * store and saves what changed; previews and mapping tests start with an empty one.
 */
export class Workspace {
  readonly documents = new Map<string, DocumentState>();
  readonly dossiers = new Map<string, DossierState>();
  readonly batches = new Map<string, BatchState>();

  /** The keys of those that came from the store. */
  readonly stored = { documents: new Set<string>(), dossiers: new Set<string>() };

  readonly changedDocuments = new Set<string>();
  readonly changedDossiers = new Set<DossierState>();
  readonly changedBatches = new Set<BatchState>();

  readonly writes: PlannedWrite[] = [];
  readonly transitions: Transition[] = [];
  /** Events that were routed again. Their unfinished writes are void. */
  readonly rerouted = new Set<string>();
  /** The dossier found for events that came without one, by event. */
  readonly attached = new Map<string, string>();
  /** Keys of dossiers with further events to replay; the last of them raises the dossier's own. */
  readonly awaitingReplay = new Set<string>();
  /** Dossiers whose events were raised again. The unfinished writes of those are void. */
  readonly reraised = new Set<DossierState>();
  /** Events of this batch whose document had no dossier yet, by document key. */
  readonly unattached = new Map<string, BridgeEvent[]>();

  readonly history: History;
  readonly #fullyLoaded = new Set<string>();

  constructor(history = NO_HISTORY) {
    this.history = history;
  }

  dossier(customer: string, id: string): DossierState {
    const dossier = this.dossiers.get(dossierKey(customer, id)) ?? newDossier(customer, id);
    this.dossiers.set(dossier.key, dossier);
    return dossier;
  }

  async documentsOf(dossier: DossierState): Promise<DocumentState[]> {
    if (!this.#fullyLoaded.has(dossier.key)) {
      for (const stored of await this.history.documentsOf(dossier)) {
        if (!this.documents.has(stored.key)) this.documents.set(stored.key, stored);
      }
      this.#fullyLoaded.add(dossier.key);
    }
    return [...this.documents.values()].filter(
      ({ key, dossierId }) => dossierId === dossier.id && key.startsWith(`${dossier.customer}/`),
    );
  }

  withdraw(as: 'cancelled' | 'superseded', matches: (write: PlannedWrite) => boolean): void {
    for (const write of this.writes) {
      if (!write.withdrawn && matches(write)) write.withdrawn = as;
    }
  }
}
