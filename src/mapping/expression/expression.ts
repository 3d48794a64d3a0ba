import { setFlagsFromString } from 'node:v8';
import jsonata from 'jsonata';
import { codeOf, messageOf } from '../../support/errors.ts';
import { at, ExactNumber, isObject, type Value, type ValueObject } from '../../values/value.ts';
import { useExactArithmetic } from './exact-arithmetic.ts';
import { plainPath, type Reads, readsOf } from './syntax-tree.ts';

export const TIME_LIMIT_MS = 500;
const DEPTH_LIMIT = 500;
const SEQUENCE_LIMIT = 1_000_000;
const TIMED_OUT = 'D1012';

// JSONata cannot interrupt a regular expression; this makes V8 finish a runaway one in linear time.
setFlagsFromString('--enable-experimental-regexp_engine-on-excessive-backtracks');

/** The names an expression sees: `event`, `document`, `fields`, `dossier`, `payload`. */
export type Scope = ValueObject;

export interface Expression {
  readonly text: string;
  readonly reads: Reads;
  /** Gives undefined for a missing value. Rejects with ExpressionError. */
  evaluate(scope: Scope): Value | undefined | Promise<Value | undefined>;
}

export class ExpressionError extends Error {}
export class ExpressionTimeoutError extends ExpressionError {}

/** Throws ExpressionError on a syntax error. */
export function compileExpression(text: string): Expression {
  let compiled: jsonata.Expression;
  try {
    compiled = jsonata(text, {
      timeout: TIME_LIMIT_MS,
      stack: DEPTH_LIMIT,
      sequence: SEQUENCE_LIMIT,
    });
  } catch (error) {
    throw new ExpressionError(`not a valid expression: ${messageOf(error)}`);
  }
  const reads = readsOf(compiled.ast());
  const path = plainPath(compiled.ast());
  useExactArithmetic(compiled);

  function evaluate(scope: Scope) {
    if (!path) return run(compiled, scope);
    let value: Value | undefined = scope;
    for (const name of path) {
      // A path through a list maps over it, which is left to JSONata.
      if (Array.isArray(value)) return run(compiled, scope);
      value = at(value, name);
    }
    return value;
  }
  return { text, reads, evaluate };
}

async function run(compiled: jsonata.Expression, scope: Scope): Promise<Value | undefined> {
  for (let attempt = 1; ; attempt++) {
    const cpuBefore = process.cpuUsage();
    try {
      return toValue(await compiled.evaluate(scope));
    } catch (error) {
      if (codeOf(error) !== TIMED_OUT) throw new ExpressionError(messageOf(error));
      // The limit is on the clock, so a process that was suspended or starved gets one more go.
      const wasBusy = process.cpuUsage(cpuBefore).user / 1000 > TIME_LIMIT_MS / 2;
      if (wasBusy || attempt > 1) {
        throw new ExpressionTimeoutError(`the expression ran longer than ${TIME_LIMIT_MS} ms`);
      }
    }
  }
}

function toValue(result: unknown): Value | undefined {
  if (typeof result === 'number' && !Number.isFinite(result)) {
    throw new Error('the result is not a finite number');
  }
  if (isFunction(result)) throw new Error('the result is a function, not a value');
  if (typeof result !== 'object' || result === null || result instanceof ExactNumber) {
    return result as Value | undefined;
  }
  if (Array.isArray(result)) return Array.from(result, (item) => toValue(item) ?? null);
  return Object.fromEntries(Object.entries(result).map(([key, item]) => [key, toValue(item)]));
}

function isFunction(result: unknown): boolean {
  if (typeof result !== 'object' || result === null) return typeof result === 'function';
  return 'environment' in result ? '_jsonata_lambda' in result : '_jsonata_function' in result;
}

/** JSONata's notion of truth: missing, null, zero and anything empty are false. */
export function isTruthy(value: Value | undefined): boolean {
  if (Array.isArray(value)) return value.some(isTruthy);
  return isObject(value) ? Object.keys(value).length > 0 : Boolean(value);
}
