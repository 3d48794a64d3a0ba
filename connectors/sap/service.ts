import { at, type ValueObject } from '../../src/values/value.ts';
import { errorFor, isSuccess, recordsOf, textOf, unreadable } from './answer.ts';
import type { Send } from './batch.ts';
import { type Cells, encode, type Key, loosely, Spelling } from './cells.ts';
import { failure } from './errors.ts';
import type { EntitySet, Model, Structure } from './model.ts';
import type { Answer, Request } from './transport.ts';

// One page of Business One, and far more than one business key has reversed documents.
const MOST_HITS = 20;

/** A record as SAP holds it. */
export interface Entity {
  /** Its percent-encoded address below the service root. */
  path: string;
  key: Key;
  data: ValueObject;
  etag?: string;
}

type Collection = Pick<EntitySet, 'name' | 'structure'>;

/** The reads and changes that a write is made of. */
export class Service {
  readonly model: Model;
  readonly spelling: Spelling;
  readonly #send: Send;
  readonly #lockCodes: readonly string[];

  constructor(model: Model, send: Send, lockCodes: readonly string[]) {
    this.model = model;
    this.spelling = new Spelling(model.dialect);
    this.#send = send;
    this.#lockCodes = lockCodes;
  }

  /** The one record with this entity key or business key, leaving aside those `isVoid` names. */
  async find(set: EntitySet, key: Key, isVoid = isReversed): Promise<Entity | undefined> {
    if (isEntityKey(set.structure, key)) {
      const answer = await this.#exchange({ method: 'GET', path: this.#address(set, key) });
      if (answer.status === 404) return undefined;
      const [entity] = this.#entities(set, answer);
      return entity && { ...entity, etag: answer.headers.get('etag') ?? entity.etag };
    }
    const path = `${encode(set.name)}?$filter=${this.spelling.filter(key)}&$top=${MOST_HITS}`;
    const hits = this.#entities(set, await this.#exchange({ method: 'GET', path }));
    const names = [...key.keys()].map(({ name }) => name).join(', ');
    // A hand-written service can ignore a filter, and its records must not be taken for ours.
    if (!hits.every(({ data }) => this.hasKey(data, key))) {
      const message = `${set.name} answered a search by ${names} with other records; use another key`;
      throw failure('filter_ignored', message);
    }
    const live = hits.filter(({ data }) => !isVoid(data));
    if (live.length <= 1 && hits.length < MOST_HITS) return live[0];
    const examples = hits.slice(0, 3).map(referenceTo).join(', ');
    throw failure('several_matches', `several records have this ${names}, such as ${examples}`);
  }

  hasKey(data: ValueObject, key: Key): boolean {
    return [...key].every(
      ([property, value]) => loosely(this.spelling.read(property, data) ?? '') === loosely(value),
    );
  }

  /** The records behind a navigation property. */
  async children(path: string, structure: Structure): Promise<Entity[]> {
    const answer = await this.#exchange({ method: 'GET', path });
    if (answer.status === 404 || answer.status === 204) return [];
    // V2 services change a child only in its own entity set; V4 may give it none.
    const set = [...this.model.sets.values()].find((one) => one.structure === structure);
    return this.#entities(set ?? { name: '', structure }, answer).map((child) =>
      set ? child : { ...child, path: path + child.path },
    );
  }

  /** Gives the new record, if the answer shows it. */
  async create(
    set: Collection,
    cells: Cells,
    path = encode(set.name),
  ): Promise<Entity | undefined> {
    const answer = await this.#change('POST', path, cells);
    return answer.status === 204 ? undefined : this.#entities(set, answer)[0];
  }

  /** Returns false if the record has changed since it was read. */
  async patch({ path, etag }: Entity, cells: Cells, extra?: Request['headers']): Promise<boolean> {
    const headers = { ...extra, ...(etag && { 'if-match': etag }) };
    const answer = await this.#change('PATCH', path, cells, headers);
    if (answer.status === 412) return false;
    if (answer.status !== 204) this.records(answer);
    return true;
  }

  /** Throws what any other answer than readable records means. */
  records(answer: Answer): ValueObject[] {
    if (!isSuccess(answer)) throw errorFor(answer, this.#lockCodes);
    return recordsOf(answer);
  }

  #entities(set: Collection, answer: Answer): Entity[] {
    return this.records(answer).map((data) => {
      const key = this.spelling.keyOf(set.structure, data);
      if (!key) throw unreadable(answer);
      const etag = at(data, '__metadata', 'etag') ?? data['@odata.etag'] ?? data['odata.etag'];
      return { path: this.#address(set, key), key, data, etag: textOf(etag) };
    });
  }

  #address({ name }: Collection, key: Key): string {
    return encode(name) + this.spelling.predicate(key);
  }

  #change(method: Request['method'], path: string, cells: Cells, extra?: Request['headers']) {
    const headers = { ...extra, 'content-type': this.#mediaType };
    const body = JSON.stringify(this.spelling.json(cells));
    return this.#exchange({ method, path, headers, body });
  }

  #exchange(request: Request): Promise<Answer> {
    return this.#send({ ...request, headers: { ...request.headers, accept: this.#mediaType } });
  }

  // With this parameter V4 carries decimals as text, so none of their digits is lost.
  get #mediaType(): string {
    return `application/json${this.model.dialect === 'v4' ? ';IEEE754Compatible=true' : ''}`;
  }
}

export function isEntityKey({ key: properties }: Structure, key: Key): boolean {
  return key.size === properties.length && properties.every((property) => key.has(property));
}

/** How a record is named in the store and in messages. */
export function referenceTo({ path }: Entity): string {
  return decodeURIComponent(path);
}

/** A reversed document and its reversal both keep the business key of the one that replaces them. */
function isReversed({ ReverseDocument, CancelStatus, Cancelled }: ValueObject): boolean {
  return Boolean(ReverseDocument) || Cancelled === 'tYES' || CancelStatus === 'csCancellation';
}
