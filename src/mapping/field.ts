import { convert } from '../values/convert.ts';
import { limitText } from '../values/limit-text.ts';
import type { MappedFields, MappedValue } from '../values/mapped-value.ts';
import { dateFormatFault } from '../values/read-time.ts';
import { ConversionError, type TextConventions } from '../values/typed-value.ts';
import { asList, isNumber, preview, type Value } from '../values/value.ts';
import { blockAt, type Compiler, expressionAt, peek } from './compiler.ts';
import { type Expression, ExpressionError, type Scope } from './expression/expression.ts';
import type { Path } from './faults.ts';
import { fieldSchema, type FieldSpec } from './schema.ts';
import { SCOPE_NAMES } from './scope-names.ts';

export interface Field {
  name: string;
  path: Path;
  spec: FieldSpec;
  /** The fields of each child record. */
  items: Field[];
  /** Every expression the field evaluates, those of its items included. */
  expressions: Expression[];
  /**
   * Gives undefined for a missing value, and a promise only where JSONata must run. Throws or
   * rejects with an error that `isFieldError` accepts.
   */
  evaluate(scope: Scope): MappedValue | undefined | Promise<MappedValue | undefined>;
}

export function isFieldError(error: unknown): error is ConversionError | ExpressionError {
  return error instanceof ConversionError || error instanceof ExpressionError;
}

export function compileFields(compiler: Compiler, specs: Record<string, unknown>, path: Path) {
  return Object.entries(specs).flatMap(
    ([name, spec]) => compileField(compiler, spec, [...path, name]) ?? [],
  );
}

export function compileField(compiler: Compiler, input: unknown, path: Path): Field | undefined {
  const { faults, conventions } = compiler;
  const spec = faults.parse(fieldSchema, input, path);
  const text = typeof input === 'string' ? input : (peek(input, 'from') ?? peek(input, 'each'));
  const expression = expressionAt(compiler, text, path);
  const inItem = { ...compiler, names: { ...compiler.names, ...SCOPE_NAMES.item } };
  const itemFields = compileFields(inItem, blockAt(input, 'fields'), [...path, 'fields']);
  if (!spec) return undefined;
  const fault = shapeFault(spec) ?? constantFault(spec, conventions);
  if (fault) faults.add(path, fault);
  if (typeof spec.value === 'string' && /\$\{\w+\}/.test(spec.value)) {
    faults.warn(path, '${NAME} is read in sources and targets only; here it is plain text');
  }
  const required = (mapped: MappedValue | undefined) => {
    if (!spec.required || !isEmpty(mapped)) return mapped;
    throw new ConversionError(`is required, but ${expression?.text ?? 'it'} has no value`);
  };
  const map = (found: Value | undefined, scope: Scope) =>
    spec.each
      ? mapItems(found, itemFields, scope).then(required)
      : required(mapValue(translate(found, spec), spec, conventions));
  return {
    name: String(path.at(-1)),
    path,
    spec,
    items: itemFields,
    expressions: [expression ?? [], itemFields.flatMap((field) => field.expressions)].flat(),
    evaluate(scope) {
      const found = expression ? expression.evaluate(scope) : spec.value;
      return found instanceof Promise
        ? found.then((value) => map(value, scope))
        : map(found, scope);
    },
  };
}

function shapeFault(spec: FieldSpec): string | undefined {
  const origins = [spec.from, spec.value, spec.each].filter((origin) => origin !== undefined);
  if (origins.length !== 1) return 'needs exactly one of: from, value, each';
  if ((spec.each === undefined) !== (spec.fields === undefined)) {
    return '"each" and "fields" go together';
  }
  if (spec.scale !== undefined && spec.type && !['decimal', 'integer'].includes(spec.type)) {
    return '"scale" is for numbers only';
  }
  if (spec.maxLength !== undefined && spec.type && spec.type !== 'string') {
    return '"maxLength" is for text only';
  }
  if (spec.format === undefined) return undefined;
  if (spec.type && !spec.type.startsWith('date')) return '"format" is for dates and times only';
  const fault = dateFormatFault(spec.format);
  return fault && `"format" ${fault}`;
}

/** The values that a field can take whatever the event says. */
export function constantsOf({ value, default: fallback, map }: FieldSpec): Value[] {
  return [map ? undefined : value, fallback, ...Object.values(map ?? {})].filter(
    (one) => one !== undefined,
  );
}

function constantFault(spec: FieldSpec, conventions: TextConventions): string | undefined {
  try {
    for (const value of constantsOf(spec)) mapValue(value, spec, conventions);
    return undefined;
  } catch (error) {
    if (error instanceof ConversionError) return error.message;
    throw error;
  }
}

export function isEmpty(mapped: MappedValue | undefined): boolean {
  if (mapped?.items) return mapped.items.length === 0;
  const value = mapped?.value ?? '';
  return typeof value === 'string' && value.trim() === '';
}

/** The scopes in which each entry of a list is mapped. */
export function itemScopes(list: Value | undefined, scope: Scope): Scope[] {
  return asList(list).map((item, index) => ({ ...scope, item, itemNumber: index + 1 }));
}

async function mapItems(list: Value | undefined, fields: Field[], scope: Scope) {
  if (list === undefined) return undefined;
  const items: MappedFields[] = [];
  for (const itemScope of itemScopes(list, scope)) {
    const item: MappedFields = {};
    for (const field of fields) {
      try {
        const mapped = await field.evaluate(itemScope);
        if (mapped) item[field.name] = mapped;
      } catch (error) {
        if (isFieldError(error)) {
          error.message = `item ${items.length + 1}: ${field.name}: ${error.message}`;
        }
        throw error;
      }
    }
    items.push(item);
  }
  return { value: null, items };
}

function translate(found: Value | undefined, spec: FieldSpec): Value | undefined {
  if (found === undefined || found === null) {
    return spec.default === undefined ? found : spec.default;
  }
  if (!spec.map) return found;
  const isScalar = typeof found !== 'object' || isNumber(found);
  if (isScalar && Object.hasOwn(spec.map, found.toString())) return spec.map[found.toString()];
  if (spec.default !== undefined) return spec.default;
  throw new ConversionError(`${preview(found)} is not in the field's map; add it, or a default`);
}

export function mapValue(
  value: Value | undefined,
  spec: FieldSpec,
  conventions: TextConventions,
): MappedValue | undefined {
  if (value === undefined) return undefined;
  const { scale, maxLength, truncate, locale, timezone, format } = spec;
  const implied = scale !== undefined ? 'decimal' : maxLength !== undefined ? 'string' : undefined;
  const type = spec.type ?? implied;
  if (!type) return { value, truncate, locale, timezone, format };

  const typed = convert(value, type, {
    locale: locale ?? conventions.locale,
    timezone: timezone ?? conventions.timezone,
    format,
    scale,
  });
  if (typed.type !== 'string') return { type, value: typed.value, truncate, timezone };
  const text =
    maxLength === undefined ? typed.value : limitText(typed.value, { maxLength, truncate });
  // Text has not been read as anything yet; the target's field may still be a number or a date.
  return { type, value: text, truncate, locale, timezone, format };
}
