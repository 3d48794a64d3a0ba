import type { RouteOutline } from '../connector.ts';
import { attachmentRouteFaults } from './attachments.ts';
import type { EntitySet } from './model.ts';

/** Faults that keep every write of a route from landing. */
export function routeFaults(set: EntitySet, route: RouteOutline, isAttachment: boolean): string[] {
  const { key: entityKey, properties } = set.structure;
  const key = route.key.filter((name) => !isAttachment || name !== 'FileName');
  const isEntityKey =
    key.length === entityKey.length && entityKey.every(({ name }) => key.includes(name));
  const unfilterable = key.filter(
    (name) => properties.get(name)?.filterable === false || set.unfilterable.includes(name),
  );
  return [
    ...(isAttachment ? attachmentRouteFaults(route) : []),
    ...(isEntityKey ? [] : unfilterable).map(
      (name) => `${set.name} cannot be searched by ${name}, so it cannot be part of the key`,
    ),
  ];
}

/** Faults that show only once a record is missing, or differs. */
export function modeFaults(
  { name, creatable, updatable }: EntitySet,
  { mode }: RouteOutline,
): string[] {
  const hint = (allowed: boolean, other: string) => (allowed ? `; use mode: ${other}` : '');
  return [
    mode !== 'update' && !creatable && `${name} takes no new records${hint(updatable, 'update')}`,
    mode !== 'create' && !updatable && `${name} allows no changes${hint(creatable, 'create')}`,
  ].filter((fault) => fault !== false);
}
