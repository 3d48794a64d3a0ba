import type { Column } from './columns.ts';
import { type Job, judge, settle } from './job.ts';
import { type Cell, isBlank, isNestable, type Row } from './rows.ts';
import { findByKeys, type Found } from './soql.ts';
import {
  judgeProblems,
  PARENT_MISSING,
  RefusedError,
  type Setback,
  SEVERAL_MATCHES,
} from './verdicts.ts';

/** Pairs rows with the records that have their key. Rows that cannot be searched are settled. */
export async function findRecords(job: Job, rows: Row[], select: string[] = []) {
  const { api, call, description } = job;
  const search = { api, signal: call.signal, object: description.name, select };
  const matchesOf = await findByKeys(
    search,
    rows.map(({ key }) => key),
  );
  const found: { row: Row; records: Found[] }[] = [];
  for (const row of rows) {
    const records = matchesOf(row.key);
    if (records instanceof RefusedError) settle(job, [row], await judge(job, records.problems));
    else found.push({ row, records });
  }
  return found;
}

/**
 * Puts ids in place of the lookups that Salesforce cannot follow itself, those in keys, and those
 * that `needsId` picks. Rows whose parent is not found are settled, and left out of the result.
 */
export async function resolveParents(
  job: Job,
  rows: Row[],
  needsId: (column: Column) => boolean = () => false,
): Promise<Row[]> {
  const lookups = rows.flatMap(({ key, fields }) => [
    ...key,
    ...fields.filter((cell) => !isBlank(cell) && (!isNestable(cell) || needsId(cell))),
  ]);
  const resolved = new Map<Cell, Cell | Setback>();
  for (const cells of Map.groupBy(lookups, ({ name }) => name).values()) {
    const parent = cells[0]?.parent;
    if (!parent) continue;
    const keyOf = ({ name, value }: Cell) => [{ name, field: parent.field, value }];
    const search = { api: job.api, signal: job.call.signal, object: parent.object };
    const matchesOf = await findByKeys(search, cells.map(keyOf));
    for (const cell of cells) resolved.set(cell, withParentId(cell, matchesOf(keyOf(cell))));
  }

  return rows.flatMap((row) => {
    const replace = (cells: Cell[]) =>
      cells.flatMap((cell) => {
        const result = resolved.get(cell) ?? cell;
        if (!('status' in result)) return [result];
        settle(job, [row], result);
        return [];
      });
    const replaced = { ...row, key: replace(row.key), fields: replace(row.fields) };
    return job.outcomes.has(row.write) ? [] : [replaced];
  });
}

function withParentId({ name, field, parent }: Cell, matches: Found[] | RefusedError) {
  if (matches instanceof RefusedError) return judgeProblems(matches.problems);
  const [match, ...others] = matches;
  if (match && others.length === 0) {
    return { name, field, value: { type: 'string', value: match.Id } } satisfies Cell;
  }
  const message = `${name}: ${match ? 'more than one' : 'no'} ${parent?.object} record has this ${parent?.field.name}`;
  return {
    status: match ? 'failed' : 'retry',
    cause: { code: match ? SEVERAL_MATCHES : PARENT_MISSING, field: name, message },
  } satisfies Setback;
}
