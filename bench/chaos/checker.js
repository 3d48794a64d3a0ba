// Works out from the acknowledged events what each target must hold, by the plainest means: apply
// them once each, oldest first. It imports nothing, and sees only what a customer could.

/** Returns the problems found, each as `{ kind, detail }`. */
export function check(acknowledged, seen, requiredTypes) {
  const problems = [];
  const report = (kind, detail) => problems.push({ kind, detail });
  const expected = replay(acknowledged, requiredTypes);

  for (const [target, records] of Object.entries(seen.records)) {
    checkDocuments(expected, records.documents, (kind, id) => report(kind, `${target}: ${id}`));
    checkDossiers(expected, records.dossiers, (kind, id) => report(kind, `${target}: ${id}`));
    checkHistory(records.history, requiredTypes, (kind, id) => report(kind, `${target}: ${id}`));
  }

  const invoices = Map.groupBy(seen.invoices, (number) => number);
  for (const number of new Set([...expected.invoices, ...invoices.keys()])) {
    const copies = invoices.get(number)?.length ?? 0;
    if (copies === 0) report('lost', `invoice ${number}`);
    else if (copies > 1) report('doubled', `invoice ${number}`);
    else if (!expected.invoices.has(number)) report('invented', `invoice ${number}`);
  }

  // A dossier that never had a rejection completes exactly once, in whatever order events come.
  const notified = Map.groupBy(seen.notifications, ({ dossier }) => dossier);
  for (const [id, { complete, hadRejection }] of expected.dossiers) {
    const keys = new Set(notified.get(id)?.map(({ idempotencyKey }) => idempotencyKey));
    if (complete && keys.size === 0) report('completion missing', `notification: ${id}`);
    if (!hadRejection && keys.size > Number(complete)) report('doubled', `notification: ${id}`);
  }
  return problems;
}

function replay(events, requiredTypes) {
  const [documents, dossiers, invoices] = [new Map(), new Map(), new Set()];
  for (const { event, data } of events.toSorted((a, b) => a.timestamp.localeCompare(b.timestamp))) {
    const status = event.replace('file.', '');
    const { tick, note, number } = data.extracted_fields;
    documents.set(data.file_id, {
      status,
      tick,
      note: note ?? documents.get(data.file_id)?.note ?? null,
    });
    if (number) invoices.add(number);

    const dossier = dossiers.get(data.dossier_id) ?? { newest: new Map(), hadRejection: false };
    dossier.newest.set(data.document_type, status);
    dossier.hadRejection ||= status === 'rejected';
    dossier.complete = requiredTypes.every((type) => dossier.newest.get(type) === 'validated');
    dossier.tick = tick;
    dossiers.set(data.dossier_id, dossier);
  }
  return { documents, dossiers, invoices };
}

function checkDocuments({ documents }, rows, report) {
  const byId = Map.groupBy(rows, ({ id }) => id);
  for (const id of byId.keys()) if (!documents.has(id)) report('invented', id);
  for (const [id, wanted] of documents) {
    const [row, ...others] = byId.get(id) ?? [];
    if (!row) report('lost', id);
    else if (others.length > 0) report('doubled', id);
    else if (Object.keys(wanted).some((name) => row[name] !== wanted[name])) report('stale', id);
  }
}

function checkDossiers({ dossiers }, rows, report) {
  const byId = Map.groupBy(rows, ({ id }) => id);
  for (const [id, { complete, tick }] of dossiers) {
    const [row, ...others] = byId.get(id) ?? [];
    if (others.length > 0) report('doubled', id);
    if (complete && row?.status !== 'complete') report('completion missing', id);
    if (!complete && row?.status === 'complete') report('wrongly complete', id);
    if (row?.tick !== tick) report('stale', id);
  }
}

/** `history` lists every change in the order the target made them. */
function checkHistory(history, requiredTypes, report) {
  const validated = new Set();
  for (const { id, status, dossier, type } of history) {
    if (status === 'validated') validated.add(`${dossier}/${type}`);
    if (status === 'complete' && !requiredTypes.every((one) => validated.has(`${id}/${one}`))) {
      report('completion early', id);
    }
  }
}
