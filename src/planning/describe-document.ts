import type { DocumentState } from '../dossier/document.ts';
import type { BridgeEvent } from '../events/event.ts';
import { isOlder, justAfter } from '../events/order.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { reportDocument } from './report-document.ts';

/**
 * `reportDocument`, with the platform's findings upheld. A finding, such as fraud, outlasts the
 * platform's other reports whichever comes first; only an operator can overrule it.
 */
export async function describeDocument(
  mapping: Mapping,
  event: BridgeEvent,
  known: DocumentState | undefined,
): ReturnType<typeof reportDocument> {
  const described = await reportDocument(mapping, event, known);
  if (!described || !known || event.origin !== 'platform') return described;

  const { report, view } = described;
  const amend = (change: Partial<typeof report>) => ({
    report: { ...report, ...change },
    view: { ...view, ...change },
  });
  if (known.finding && !report.finding && report.status !== 'rejected') {
    const { status, reasons } = known.finding;
    return amend({ status, reasons: [...reasons, ...report.reasons] });
  }
  const isLateFinding = report.finding && !known.finding && isOlder(report.order, known.order);
  return isLateFinding && known.status !== 'rejected'
    ? amend({ order: justAfter(known.order) })
    : described;
}
