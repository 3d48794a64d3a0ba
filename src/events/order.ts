import { digest } from '../support/digest.ts';
import type { DocumentStatus } from './event-types.ts';

/**
 * An order is `<time>|<rank>|<tie-break>`. Compared as text, the newer event is the greater.
 * The store keeps orders, so this format is permanent.
 */
export type Order = string;

const DOSSIER_RANK = 9;

/** A UTC ISO time padded to nanoseconds, so that times of any precision compare as text. */
export function sortableTime(isoTime: string): string {
  return isoTime.replace(/\D/g, '').padEnd(23, '0');
}

export function eventOrder(time: string, status: DocumentStatus | undefined, tie: string): Order {
  const rank = status === undefined || status === 'pending' ? 0 : status === 'validated' ? 1 : 2;
  return `${sortableTime(time)}|${rank}|${tie}`;
}

/**
 * A dossier's events come after every event that shaped it, and among themselves by version.
 * `step` puts a completion or reopening after the `dossier.updated` of the same version.
 */
export function dossierOrder(
  dossier: { key: string; clock: string; version: number },
  step: 0 | 1,
): Order {
  const version = String(dossier.version).padStart(10, '0');
  const tie = `${version}${step}${digest(dossier.key).slice(0, 12)}`;
  return `${sortableTime(dossier.clock)}|${DOSSIER_RANK}|${tie}`;
}

/** Newer than `order` and older than anything else that is newer than it. */
export function justAfter(order: Order): Order {
  return `${order}+`;
}

/**
 * Whether `order` has been overtaken. An event is never older than itself, even when a mended
 * mapping gives it another time or status on replay.
 */
export function isOlder(order: Order, than: Order | undefined): boolean {
  return than !== undefined && order < than && tieOf(order) !== tieOf(than);
}

function tieOf(order: Order): string {
  return order.slice(order.lastIndexOf('|'));
}
