import { statSync } from 'node:fs';
import type { Logger } from 'pino';
import { messageOf } from '../support/errors.ts';
import type { Stoppable } from '../support/loop.ts';
import type { Catalog } from './compiler.ts';
import { formatFault } from './faults.ts';
import { listMappingFiles, loadMappingFiles } from './mapping-files.ts';
import type { Compiled, Mapping } from './mapping.ts';

const WATCH_INTERVAL_MS = 1_000;

/** The mappings in force. A customer whose file is broken keeps its last good mapping. */
export class MappingRegistry {
  #customers = new Map<string, Compiled>();
  #signature = '';
  readonly #listeners = new Set<() => void>();
  readonly #folder: string;
  readonly #catalog: Catalog;
  readonly #log: Logger;

  constructor(folder: string, catalog: Catalog, log: Logger) {
    this.#folder = folder;
    this.#catalog = catalog;
    this.#log = log;
  }

  /** Every customer that has a file, with the mapping in force and the file's present faults. */
  get customers(): ReadonlyMap<string, Compiled> {
    return this.#customers;
  }

  get(customer: string): Mapping | undefined {
    return this.#customers.get(customer)?.mapping;
  }

  all(): Mapping[] {
    return [...this.#customers.values()].flatMap(({ mapping }) => mapping ?? []);
  }

  load(): void {
    this.#signature = signatureOf(this.#folder);
    const loaded = loadMappingFiles(listMappingFiles(this.#folder), this.#catalog);
    for (const [customer, compiled] of loaded) {
      for (const fault of compiled.faults) this.#log.error({ customer }, formatFault(fault));
      compiled.mapping ??= this.get(customer);
    }
    this.#customers = loaded;
    for (const listener of this.#listeners) listener();
  }

  /** Like `load`, but a folder that cannot be read leaves everything as it is. */
  reload(): void {
    try {
      this.load();
    } catch (error) {
      this.#log.error(messageOf(error));
    }
  }

  /** Reloads when a file changes. Polls, because file watchers miss a swapped symlink. */
  watch(): Stoppable {
    const timer = setInterval(() => {
      if (this.#signature !== signatureOf(this.#folder)) this.reload();
    }, WATCH_INTERVAL_MS);
    return { stop: () => Promise.resolve(clearInterval(timer)) };
  }

  /** Returns a function that ends the subscription. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

function signatureOf(folder: string): string {
  try {
    const stamps = listMappingFiles(folder).map((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return [path, stats?.ino, stats?.size, stats?.ctimeMs];
    });
    return JSON.stringify(stamps);
  } catch (error) {
    return messageOf(error);
  }
}
