import { changeWrites, releaseWaiting } from '../../store/dispatch-writes.ts';
import { saveRecords } from '../../store/records.ts';
import { clearPause, heldTarget, pauseTarget } from '../../store/targets.ts';
import { backoffMs } from '../../support/backoff.ts';
import type { Services } from '../services.ts';
import type { Connection } from './connection.ts';
import type { Lease } from './lease.ts';
import { LONGEST_REQUESTED_WAIT_MS, type Settlement } from './settle.ts';

const LONGEST_PROBE_INTERVAL_MS = 30_000;

/**
 * Stores a settlement, unless the lease has gone to another worker: then it returns false.
 * `answered` says that the target has just taken a call, which ends a pause.
 */
export async function commitSettlement(
  services: Services,
  { connection, lease }: { connection: Connection; lease: Lease },
  settlement: Settlement,
  answered: boolean,
): Promise<boolean> {
  const { changes, records, unavailable } = settlement;
  const before = await services.store.transaction(async (session) => {
    const target = await heldTarget(session, lease.key, lease.token);
    if (!target) return undefined;
    await changeWrites(session, changes);
    await saveRecords(session, lease.key, records);
    const moved = changes.filter(
      ({ row, status }) => status !== 'waiting' && status !== row.status,
    );
    const dossierIds = new Set(moved.flatMap(({ row }) => row.dossier_id ?? []));
    await releaseWaiting(session, lease.key, [...dossierIds]);

    if (unavailable) {
      const requestedMs = Math.min(unavailable.afterMs ?? 0, LONGEST_REQUESTED_WAIT_MS);
      const backedOffMs = backoffMs(target.failed_probes + 1, LONGEST_PROBE_INTERVAL_MS);
      await pauseTarget(session, target, unavailable.cause, Math.max(requestedMs, backedOffMs));
    } else if (answered && target.paused_at !== null && target.probe_at <= Date.now()) {
      await clearPause(session, lease.key);
      return { ...target, resumed: true };
    }
    return { ...target, resumed: false };
  });
  if (!before) return false;

  const { log } = services;
  if (before.resumed) log.info(connection.labels, 'target resumed');
  if (unavailable && before.pause_code !== unavailable.cause.code) {
    const { code, message: reason } = unavailable.cause;
    log.error({ ...connection.labels, code, reason }, 'target paused');
  }
  report(services, connection, settlement);
  return true;
}

function report({ log, metrics }: Services, { labels }: Connection, { changes }: Settlement): void {
  const now = Date.now();
  const latency = metrics.latencySeconds.labels(labels);
  const counts = new Map<string, number>();
  for (const { row, status, cause, attempts } of changes) {
    const isRetry = status === 'pending' && cause !== undefined;
    if (!isRetry && (status === row.status || status === 'pending')) continue;
    const outcome = isRetry ? 'retry' : status;
    counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
    if (status === 'done') latency.observe((now - row.received_at) / 1000);

    const troubled = status === 'failed' || cause?.code === 'behind_failed_write';
    const level = troubled ? 'warn' : isRetry ? 'info' : 'debug';
    if (!log.isLevelEnabled(level)) continue;
    const entry = {
      ...labels,
      route: row.route,
      writeId: row.id,
      eventType: row.event_type,
      documentId: row.document_id ?? undefined,
      dossierId: row.dossier_id ?? undefined,
      status: outcome,
      code: cause?.code,
      field: cause?.field,
      attempts,
      durationMs: now - row.received_at,
    };
    log[level](entry, `write ${outcome}`);
  }
  for (const [outcome, count] of counts) metrics.writes.inc({ ...labels, outcome }, count);
  if (counts.has('done')) log.info({ ...labels, writes: counts.get('done') }, 'writes landed');
}
