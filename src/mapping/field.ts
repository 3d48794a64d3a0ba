import { convert } from '../values/convert.ts';
import { limitText } from '../values/limit-text.ts';
import type { MappedFields, MappedValue } from '../values/mapped-value.ts';
import { ConversionError, type TextConventions } from '../values/typed-value.ts';
import { asList, isNumber, preview, type Value } from '../values/value.ts';
import { type Compiler, expressionAt } from './compiler.ts';
import { type Expression, ExpressionError, type Scope } from './expression/expression.ts';
import type { Path } from './faults.ts';
import { fieldSchema, type FieldSpec } from './schema.ts';

export interface Field {
  name: string;
  path: Path;
  spec: FieldSpec;
  /** Every expression the field evaluates, those of its items included. */
  expressions: Expression[];
  /** Gives undefined for a missing value. Rejects with an error that `isFieldError` accepts. */
  evaluate(scope: Scope): Promise<MappedValue | undefined>;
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
  const spec = compiler.faults.parse(fieldSchema, input, path);
  if (!spec) return undefined;
  const fault = shapeFault(spec);
  if (fault) compiler.faults.add(path, fault);

  const expression = expressionAt(compiler, spec.from ?? spec.each, path);
  const itemFields = compileFields(compiler, spec.fields ?? {}, [...path, 'fields']);
  return {
    name: String(path.at(-1)),
    path,
    spec,
    expressions: [expression ?? [], itemFields.flatMap((field) => field.expressions)].flat(),
    async evaluate(scope) {
      const found = expression ? await expression.evaluate(scope) : spec.value;
      const mapped = spec.each
        ? await mapItems(found, itemFields, scope)
        : mapValue(translate(found, spec), spec, compiler.conventions);
      if (spec.required && isEmpty(mapped)) {
        throw new ConversionError(`is required, but ${expression?.text ?? 'it'} has no value`);
      }
      return mapped;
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
  return undefined;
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

function mapValue(
  value: Value | undefined,
  spec: FieldSpec,
  conventions: TextConventions,
): MappedValue | undefined {
  if (value === undefined) return undefined;
  const { scale, maxLength, truncate } = spec;
  const implied = scale !== undefined ? 'decimal' : maxLength !== undefined ? 'string' : undefined;
  const type = spec.type ?? implied;
  if (!type) return { value, truncate };

  const typed = convert(value, type, { ...conventions, scale });
  if (typed.type === 'string' && maxLength !== undefined) {
    return { type, value: limitText(typed.value, { maxLength, truncate }), truncate };
  }
  return { type, value: typed.value, truncate };
}
