import type { ValueObject } from '../values/value.ts';
import { type DocumentReport, type DocumentState, recencyOf } from './document.ts';
import type { DossierState } from './dossier.ts';

/** A document as expressions and the API see it. */
export function documentView(document: DocumentReport): ValueObject {
  const { id, source, type, status, confidence, reasons, fileName, url, expiresAt } = document;
  return {
    id,
    source,
    type,
    status,
    confidence,
    fieldConfidence: document.fieldConfidence,
    reasons,
    checks: document.checks ?? [],
    fileName,
    url,
    files: document.files ?? [],
    occurredAt: document.occurredAt,
    expiresAt: expiresAt === undefined ? undefined : new Date(expiresAt).toISOString(),
  };
}

/** A dossier as expressions and the API see it, with its documents oldest first. */
export function dossierView(dossier: DossierState, documents?: DocumentState[]): ValueObject {
  const { id, status, missing, note, completedAt = null } = dossier;
  return {
    id,
    status,
    missing,
    note,
    completedAt,
    documents: documents
      ?.toSorted((a, b) => (recencyOf(a) < recencyOf(b) ? -1 : 1))
      .map((document) => ({ ...documentView(document), fields: document.fields })),
  };
}
