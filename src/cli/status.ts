import { DateTime } from 'luxon';
import { readStatus, type Status } from '../admin/status.ts';
import { formatTable } from './format-table.ts';
import { withInstallation } from './operator.ts';

export function status({ json }: { json?: boolean }): Promise<void> {
  return withInstallation(async (parts) => {
    const report = await readStatus(parts);
    console.log(json ? JSON.stringify(report, null, 2) : describe(report));
  });
}

function describe({ queue: { inbox, broker }, customers }: Status): string {
  const inBroker = broker === null ? '; RabbitMQ does not answer' : `, ${broker} in RabbitMQ`;
  const queue = `Queue: ${inbox} in the inbox${broker === undefined ? '' : inBroker}`;
  if (customers.length === 0) return `${queue}\n\nMAPPINGS_DIR has no mapping files.`;

  const targets = customers.flatMap(({ name, targets }) =>
    targets.map((target) => ({ ...target, name: `${name}/${target.name}` })),
  );
  const customerRows = customers.map(({ name, mapping, ...counts }) => ({
    customer: name,
    mapping: mapping.faults.length > 0 ? 'has faults' : mapping.version,
    'pending events': counts.pendingEvents,
    'failed events': counts.failedEvents,
    'in review': counts.inReview,
  }));
  const targetRows = targets.map(({ name, type, state, pending, waiting, failed, ...target }) => ({
    target: name,
    type,
    state,
    pending,
    waiting,
    failed,
    'oldest pending': ago(target.oldestPendingAt),
  }));
  const troubles = [
    ...customers.flatMap(({ mapping }) => mapping.faults),
    ...targets.flatMap(({ name, reason }) => (reason ? `${name}: ${reason}` : [])),
  ];
  const parts = [queue, formatTable(customerRows), formatTable(targetRows), troubles.join('\n')];
  return parts.filter((part) => part !== '').join('\n\n');
}

function ago(time: string | null): string | null {
  return time && DateTime.fromISO(time).toRelative({ locale: 'en' });
}
