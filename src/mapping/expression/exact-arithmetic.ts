import type jsonata from 'jsonata';
import { Decimal, decimalOf, numberFrom } from '../../values/decimal.ts';
import { type ExactNumber, isNumber, preview, type Value } from '../../values/value.ts';
import { nodesOf } from './syntax-tree.ts';

type Numeric = number | ExactNumber;
type Operand = Value | undefined;

// A quotient with more digits than this does not end.
const LONGEST_EXACT_QUOTIENT = 60;
const DOUBLE_DIGITS = 15;

const ARITHMETIC: Record<string, (a: Decimal, b: Decimal) => Decimal> = {
  '+': (a, b) => a.plus(b),
  '-': (a, b) => a.minus(b),
  '*': (a, b) => a.times(b),
  '/': (a, b) => a.dividedBy(b),
  '%': (a, b) => a.modulo(b),
};

const COMPARISONS: Record<string, (sign: number) => boolean> = {
  '<': (sign) => sign < 0,
  '<=': (sign) => sign <= 0,
  '>': (sign) => sign > 0,
  '>=': (sign) => sign >= 0,
};

/**
 * JSONata computes in binary floats, where 0.1 + 0.2 is not 0.3 and long numbers lose digits.
 * This turns its operators into calls of decimal ones, and replaces the functions used on amounts.
 */
export function withExactArithmetic(expression: jsonata.Expression, strict: boolean) {
  for (const node of nodesOf(expression.ast())) {
    const operator = String(node.value);
    const operation = node.type === 'binary' ? operationFor(operator, strict) : undefined;
    if (!operation) continue;
    expression.registerFunction(operator, operation);
    Object.assign(node, {
      type: 'function',
      procedure: { type: 'variable', value: operator },
      arguments: [node.lhs, node.rhs],
    });
  }
  expression.registerFunction('sum', sum, '<a:n>');
  expression.registerFunction('abs', abs, '<x-:n>');
  expression.registerFunction('round', round, '<x-n?:n>');
  expression.registerFunction('number', number, '<x-:n>');
  return expression;
}

function operationFor(
  operator: string,
  strict: boolean,
): ((a: Operand, b: Operand) => Operand) | undefined {
  const calculate = ARITHMETIC[operator];
  if (calculate) {
    return (a, b) => {
      const [left, right] = [a, b].map((operand) => expectNumber(operand, `"${operator}"`));
      if (left === undefined || right === undefined) return undefined;
      return result(calculate(decimalOf(left), decimalOf(right)), [left, right]);
    };
  }
  const holds = COMPARISONS[operator];
  if (!holds) return undefined;
  return (a, b) => {
    if (a === undefined || b === undefined) {
      if (strict) throw new Error(`a value that "${operator}" compares is missing`);
      return undefined;
    }
    if (isNumber(a) && isNumber(b)) return holds(decimalOf(a).comparedTo(decimalOf(b)));
    if (typeof a === 'string' && typeof b === 'string') return holds(a < b ? -1 : Number(a > b));
    throw new Error(`"${operator}" cannot compare ${preview(a)} with ${preview(b)}`);
  };
}

function sum(values: Value[] | undefined): Numeric | undefined {
  if (values === undefined) return undefined;
  const terms = values.map((value) => expectNumber(value, '$sum') ?? 0);
  const total = terms.reduce<Decimal>((sum, term) => sum.plus(decimalOf(term)), new Decimal(0));
  return result(total, terms);
}

function abs(value: Operand): Numeric | undefined {
  const operand = expectNumber(value, '$abs');
  return operand === undefined ? undefined : result(decimalOf(operand).abs(), []);
}

// Halves go to the even neighbour, as JSONata defines it.
function round(value: Operand, places = 0): Numeric | undefined {
  const operand = expectNumber(value, '$round');
  if (operand === undefined) return undefined;
  return result(decimalOf(operand).toNearest(`1e${-places}`, Decimal.ROUND_HALF_EVEN), []);
}

function number(value: Operand): Numeric | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'string' && /^-?\d+(\.\d+)?(e[+-]?\d{1,3})?$/i.test(value)) {
    return result(new Decimal(value), []);
  }
  return expectNumber(value, '$number');
}

function result(exact: Decimal, operands: Numeric[]): Numeric {
  if (!exact.isFinite()) throw new Error('division by zero');
  // What started as an approximation, such as 1 / 3, gains nothing from more digits.
  const isApproximate =
    exact.precision() > LONGEST_EXACT_QUOTIENT ||
    operands.some(
      (operand) =>
        typeof operand === 'number' &&
        !Number.isInteger(operand) &&
        decimalOf(operand).precision() > DOUBLE_DIGITS,
    );
  return isApproximate ? exact.toNumber() : numberFrom(exact.isZero() ? '0' : exact.toString());
}

function expectNumber(value: Operand, user: string): Numeric | undefined {
  if (value === undefined || isNumber(value)) return value;
  throw new Error(`${user} needs a number, not ${preview(value)}`);
}
