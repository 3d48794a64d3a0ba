import { sql, type SqlBool } from 'kysely';

/** Keys that begin with `<customer>/`, as a range that an index can serve. "0" follows "/". */
export function keysOf(customer: string, column: 'key' | 'target_key') {
  return sql<SqlBool>`${sql.ref(column)} > ${`${customer}/`} and ${sql.ref(column)} < ${`${customer}0`}`;
}
