import { z } from 'zod';
import { Computed, type WriteMode } from '../../connectors/connector.ts';
import type { EventType } from '../events/event-types.ts';
import { suggest } from '../support/suggest.ts';
import { type Compiler, expressionAt, peek } from './compiler.ts';
import type { Expression } from './expression/expression.ts';
import type { Path } from './faults.ts';
import { compileField, compileFields, type Field } from './field.ts';
import { routeShape } from './schema.ts';
import type { Target } from './target.ts';

export interface Route {
  name: string;
  path: Path;
  on: EventType[];
  when?: Expression;
  each?: Expression;
  target: string;
  /** Empty for a target that has no objects. */
  object: string;
  mode: WriteMode;
  key: Field[];
  fields: Field[];
  /** The connector's own keys. Each Computed among them has its field in `computed`. */
  options: Record<string, unknown>;
  computed: Map<Computed, Field>;
  needsDocuments: boolean;
}

/** `targets` holds undefined for a target that is declared but at fault. */
export function compileRoute(
  compiler: Compiler,
  input: unknown,
  path: Path,
  targets: ReadonlyMap<string, Target | undefined>,
): Route | undefined {
  const { faults } = compiler;
  const targetName = peek(input, 'target');
  if (typeof targetName === 'string' && !targets.has(targetName)) {
    const hint = suggest(targetName, targets.keys());
    faults.add([...path, 'target'], `there is no target "${targetName}"${hint}`);
  }
  const definition = targets.get(String(targetName))?.definition;
  const schema = definition
    ? z.strictObject({ ...definition.routeShape, ...routeShape })
    : z.object(routeShape);
  const spec = faults.parse(schema, input, path);
  if (!spec) return undefined;

  const isMessage = definition?.sendsMessages?.(spec.object) ?? false;
  const key = compileFields(compiler, spec.key, [...path, 'key']);
  if (isMessage) {
    for (const unused of ['mode', 'key'].filter((name) => peek(input, name) !== undefined)) {
      faults.add([...path, unused], 'does not apply: this route sends one message per event');
    }
  } else if (definition) {
    if (!spec.object) faults.add([...path, 'object'], 'is missing');
    if (Object.keys(spec.key).length === 0) {
      faults.add([...path, 'key'], 'is missing; name the field that identifies the record');
    }
  }
  for (const field of key) {
    if (field.spec.truncate) faults.add(field.path, 'a key is never truncated');
    if (field.spec.each) faults.add(field.path, 'a key is a single value');
    if (Object.hasOwn(spec.fields, field.name)) {
      faults.add([...path, 'fields', field.name], 'is already part of the key');
    }
  }

  const options = Object.fromEntries(
    Object.entries(spec).filter(([name]) => !Object.hasOwn(routeShape, name)),
  );
  const computed = new Map(compileComputed(compiler, options, path));
  const fields = compileFields(compiler, spec.fields, [...path, 'fields']);
  const when = expressionAt(compiler, spec.when, [...path, 'when']);
  const each = expressionAt(compiler, spec.each, [...path, 'each']);
  const expressions = [...key, ...fields, ...computed.values()].flatMap((f) => f.expressions);
  return {
    name: spec.name,
    path,
    on: spec.on,
    when,
    each,
    target: spec.target,
    object: spec.object ?? '',
    mode: isMessage ? 'send' : (spec.mode ?? 'upsert'),
    key,
    fields,
    options,
    computed,
    needsDocuments: [when, each, ...expressions].some((e) => e?.reads.dossierDocuments),
  };
}

function compileComputed(compiler: Compiler, option: unknown, path: Path): [Computed, Field][] {
  if (option instanceof Computed) {
    const field = compileField(compiler, option.spec, path);
    return field ? [[option, field]] : [];
  }
  if (typeof option !== 'object' || option === null) return [];
  return Object.entries(option).flatMap(([key, part]) =>
    compileComputed(compiler, part, [...path, Array.isArray(option) ? Number(key) : key]),
  );
}
