import type { Order } from '../events/order.ts';
import { parseJson } from '../values/json.ts';
import type { Value } from '../values/value.ts';
import type { Session } from './store.ts';

/** What is known of one record in a target. It holds orders, never the values written. */
export interface RecordState {
  /** Some write to it has landed. */
  landed?: boolean;
  /** For each field, the order of the event whose value the target holds. */
  versions: Map<string, Order>;
  reference?: string;
  memo?: Value;
}

// Most fields share an order, so the stored form lists fields by order.
type StoredState = Omit<RecordState, 'versions'> & { versions: [Order, string[]][] };

export async function loadRecords(session: Session, target: string, ids: string[]) {
  const keys = ids.map((id) => `${target}/${id}`);
  const rows = await session.db
    .selectFrom('bridge_records')
    .selectAll()
    .where(session.oneOf('key', keys))
    .execute();
  return new Map(
    rows.map(({ key, state }): [string, RecordState] => {
      const stored = parseJson(state) as unknown as StoredState;
      const versions = stored.versions.flatMap(([order, fields]) =>
        fields.map((field) => [field, order] as const),
      );
      return [key.slice(target.length + 1), { ...stored, versions: new Map(versions) }];
    }),
  );
}

export function saveRecords(session: Session, target: string, states: [string, RecordState][]) {
  const rows = states.map(([id, state]) => {
    const byOrder = Map.groupBy(state.versions.keys(), (field) => state.versions.get(field) ?? '');
    const stored: StoredState = { ...state, versions: [...byOrder] };
    return { key: `${target}/${id}`, state: JSON.stringify(stored) };
  });
  return session.insertRows('bridge_records', rows, { key: 'key', update: ['state'] });
}
