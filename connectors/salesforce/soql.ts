import { z } from 'zod';
import { Decimal } from '../../src/values/decimal.ts';
import { isNumber, type Value } from '../../src/values/value.ts';
import type { Api } from './api.ts';
import { holdsId, ignoresCase, isNumeric } from './columns.ts';
import type { Field } from './descriptions.ts';
import { type Cell, isBlank } from './rows.ts';
import { RefusedError } from './verdicts.ts';

// A URL may have 16,384 bytes.
const LONGEST_FILTER_BYTES = 12_000;
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\f': '\\f' };

const recordSchema = z.object({ Id: z.string() }).catchall(z.custom<Value>());
const pageSchema = z.object({
  records: z.array(recordSchema),
  nextRecordsUrl: z.string().startsWith('/services/').nullish(),
});

export type Found = z.infer<typeof recordSchema>;

export interface Search {
  api: Api;
  signal: AbortSignal;
  object: string;
  /** Fields to read besides `Id` and those of the keys. */
  select?: string[];
}

/**
 * Finds the records for many keys in few queries. The keys all name the same fields. The result
 * gives a key's records, or Salesforce's refusal to search for it.
 */
export async function findByKeys(search: Search, keys: Cell[][]) {
  const results = new Map<string, Found[] | RefusedError>();

  async function searchOrSplit(some: Cell[][]): Promise<void> {
    const [first] = some;
    if (!first) return;
    const filter = filterFor(some);
    if (some.length === 1 || encodeURIComponent(filter).length <= LONGEST_FILTER_BYTES) {
      try {
        const records = await query(search, first, filter);
        const found = Map.groupBy(records, (record) => identify(first, record));
        for (const key of some) results.set(identify(key), found.get(identify(key)) ?? []);
        return;
      } catch (error) {
        if (!(error instanceof RefusedError)) throw error;
        // Only a fault in a value, such as a malformed Id, is narrowed down by splitting.
        const isOfValue = error.problems.some(({ code }) => /FILTER|MALFORMED/.test(code));
        if (some.length === 1 || !isOfValue) {
          for (const key of some) results.set(identify(key), error);
          return;
        }
      }
    }
    for (const half of halves(some)) await searchOrSplit(half);
  }

  await searchOrSplit([...new Map(keys.map((key) => [identify(key), key])).values()]);
  return (key: Cell[]) => results.get(identify(key)) ?? [];
}

export function halves<Item>(items: Item[]): Item[][] {
  const middle = Math.ceil(items.length / 2);
  return [items.slice(0, middle), items.slice(middle)];
}

/** Whether a record that was found holds this cell's value. */
export function holds(record: Found, cell: Cell): boolean {
  return identify([cell], record) === identify([cell]);
}

async function query({ api, signal, object, select = [] }: Search, key: Cell[], filter: string) {
  const fields = new Set(['Id', ...key.map(({ field }) => field.name), ...select]);
  const soql = `SELECT ${[...fields].join(', ')} FROM ${object} WHERE ${filter}`;
  const records: Found[] = [];
  let next: string | null | undefined = `/query?q=${encodeURIComponent(soql)}`;
  while (next) {
    const url: string = next;
    const page = await api.call({ send: (org) => org.request(url), result: pageSchema, signal });
    records.push(...page.records);
    next = page.nextRecordsUrl;
  }
  return records;
}

function filterFor(keys: Cell[][]): string {
  const [only, ...more] = keys[0] ?? [];
  if (only && more.length === 0) {
    return `${only.field.name} IN (${keys.flat().map(literal).join(',')})`;
  }
  const equals = (cell: Cell) => `${cell.field.name}=${literal(cell)}`;
  return keys.map((key) => `(${key.map(equals).join(' AND ')})`).join(' OR ');
}

function literal({ value: { type, value } }: Cell): string {
  if (typeof value !== 'string') return JSON.stringify(value);
  if (type === 'datetime') return value.replace(/\.\d+Z$/, 'Z');
  if (type !== 'string') return value;
  const text = value.trim().toWellFormed();
  return `'${text.replace(/['"\\\n\r\t\f]/g, (sign) => ESCAPES[sign] ?? `\\${sign}`)}'`;
}

/** Equal for a key and for the records that have it. SOQL alone ignores case more often. */
function identify(key: Cell[], record?: Found): string {
  const valueOf = (cell: Cell) => (isBlank(cell) ? null : cell.value.value);
  return JSON.stringify(
    key.map((cell) => comparable(cell.field, record ? record[cell.field.name] : valueOf(cell))),
  );
}

function comparable(field: Field, value: Value | undefined): Value {
  if (typeof value !== 'string' && !isNumber(value)) return value ?? null;
  const text = value.toString().trim();
  // The last three characters of an 18-character id only encode the case of the others.
  if (holdsId(field)) return text.slice(0, 15);
  if (field.type === 'datetime') return Math.floor(Date.parse(text) / 1000);
  if (isNumeric(field)) return new Decimal(text).toFixed();
  return ignoresCase(field) ? text.toLowerCase() : text;
}
