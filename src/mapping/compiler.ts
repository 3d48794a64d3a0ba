import type { ConnectorDefinition } from '../../connectors/connector.ts';
import type { Platform } from '../platforms/platform.ts';
import type { TextConventions } from '../values/typed-value.ts';
import { compileExpression, type Expression, ExpressionError } from './expression/expression.ts';
import type { Faults, Path } from './faults.ts';
import type { ReadVariable } from './interpolate.ts';

/** What mapping files can refer to. */
export interface Catalog {
  platforms: readonly Platform[];
  connectors: readonly ConnectorDefinition[];
  readVariable: ReadVariable;
}

/** What the parts of one file share while they are compiled. */
export interface Compiler {
  catalog: Catalog;
  faults: Faults;
  conventions: TextConventions;
}

/** Compiles an expression, or records why it cannot be. */
export function expressionAt(
  { faults }: Compiler,
  text: string | undefined,
  path: Path,
): Expression | undefined {
  try {
    return text === undefined ? undefined : compileExpression(text);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    faults.add(path, error.message);
    return undefined;
  }
}

/** One key of a block that has not been validated yet. */
export function peek(block: unknown, key: string): unknown {
  return typeof block === 'object' && block !== null ? Reflect.get(block, key) : undefined;
}
