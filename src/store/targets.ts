import { type Selectable, sql } from 'kysely';
import { targetKey } from '../events/event.ts';
import type { Cause } from '../support/errors.ts';
import { storableText } from './storable.ts';
import type { Session } from './store.ts';
import type { TargetsTable } from './tables.ts';

export type TargetRow = Selectable<TargetsTable>;

export interface LeaseClaim {
  token: string;
  owner: string;
  forMs: number;
}

/** Notes that these targets exist. With `probe`, any that are paused are probed at once. */
export function registerTargets(
  session: Session,
  targets: { customer: string; name: string }[],
  { probe }: { probe: boolean },
) {
  const rows = targets.map(({ customer, name }) => ({
    key: targetKey(customer, name),
    customer,
    name,
    lease_until: 0,
    failed_probes: 0,
    probe_at: 0,
  }));
  return session.insertRows('bridge_targets', rows, {
    key: 'key',
    update: probe ? ['probe_at'] : [],
  });
}

/** Targets with writes that may be sent now, whoever holds them. */
export function targetsWithWork(session: Session) {
  const now = Date.now();
  return session.db
    .selectFrom('bridge_targets')
    .select(['key', sql<boolean | number>`lease_until < ${session.now()}`.as('free')])
    .where('held_at', 'is', null)
    .where('probe_at', '<=', now)
    .where(
      sql`(select min(due_at) from bridge_writes
        where target_key = bridge_targets.key and due_at is not null)`,
      '<=',
      now,
    )
    .execute();
}

/** Returns the targets whose lease was free. */
export function acquireLeases(session: Session, keys: string[], claim: LeaseClaim) {
  return session.db
    .updateTable('bridge_targets')
    .set({
      lease_token: claim.token,
      lease_owner: claim.owner,
      lease_until: sql`${session.now()} + ${claim.forMs}`,
    })
    .where(session.oneOf('key', keys))
    .where('lease_until', '<', session.now())
    .returningAll()
    .execute();
}

/** Returns the targets that are still held under one of the tokens. */
export function renewLeases(session: Session, keys: string[], tokens: string[], forMs: number) {
  return session.db
    .updateTable('bridge_targets')
    .set({ lease_until: sql`${session.now()} + ${forMs}` })
    .where(session.oneOf('key', keys))
    .where(session.oneOf('lease_token', tokens))
    .returning(['key', 'lease_token'])
    .execute();
}

export async function releaseLease(session: Session, key: string, token: string): Promise<void> {
  await session.db
    .updateTable('bridge_targets')
    .set({ lease_token: null, lease_owner: null, lease_until: 0 })
    .where('key', '=', key)
    .where('lease_token', '=', token)
    .execute();
}

export function leasedTargets(session: Session) {
  return session.db
    .selectFrom('bridge_targets')
    .select(['key', 'lease_token', 'lease_owner'])
    .where('lease_token', 'is not', null)
    .execute();
}

/** The target's row if the token still holds it. Inside a transaction it then does so until the end. */
export function heldTarget(session: Session, key: string, token: string) {
  return session.db
    .selectFrom('bridge_targets')
    .selectAll()
    .where('key', '=', key)
    .where('lease_token', '=', token)
    .$if(session.engine === 'postgres' && session.db.isTransaction, (query) => query.forUpdate())
    .executeTakeFirst();
}

export async function pauseTarget(session: Session, row: TargetRow, cause: Cause, forMs: number) {
  await session.db
    .updateTable('bridge_targets')
    .set({
      paused_at: row.paused_at ?? Date.now(),
      pause_code: cause.code,
      pause_reason: storableText(cause.message),
      failed_probes: row.failed_probes + 1,
      probe_at: Date.now() + Math.ceil(forMs),
    })
    .where('key', '=', row.key)
    .execute();
}

export async function clearPause(session: Session, key: string): Promise<void> {
  await session.db
    .updateTable('bridge_targets')
    .set({ paused_at: null, pause_code: null, pause_reason: null, failed_probes: 0, probe_at: 0 })
    .where('key', '=', key)
    .execute();
}
