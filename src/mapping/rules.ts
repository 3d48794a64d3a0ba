import type { DocumentStatus } from '../events/event-types.ts';
import { type Compiler, expressionAt } from './compiler.ts';
import { ExpressionError, isTruthy, type Scope } from './expression/expression.ts';
import { ruleSchema } from './schema.ts';

export interface Verdict {
  status: DocumentStatus;
  /** Added to the platform's own reasons. */
  reasons: string[];
}

/** Applies the customer's own checks to a document that the platform has validated. */
export type Judge = (scope: Scope) => Promise<Verdict>;

export function compileRules(compiler: Compiler, inputs: unknown[]): Judge {
  const rules = inputs.flatMap((input, index) => {
    const path = ['rules', index];
    const spec = compiler.faults.parse(ruleSchema, input, path);
    const when = expressionAt(compiler, spec?.when, [...path, 'when']);
    const assert = expressionAt(compiler, spec?.assert, [...path, 'assert']);
    return spec && assert ? [{ ...spec, when, assert }] : [];
  });

  return async (scope) => {
    const verdict: Verdict = { status: 'validated', reasons: [] };
    for (const rule of rules) {
      try {
        if (rule.when && !isTruthy(await rule.when.evaluate(scope))) continue;
        if ((await rule.assert.evaluate(scope)) === true) continue;
        verdict.reasons.push(rule.name);
      } catch (error) {
        if (!(error instanceof ExpressionError)) throw error;
        verdict.reasons.push(`${rule.name}: could not be evaluated: ${error.message}`);
      }
      if (verdict.status !== 'rejected') verdict.status = rule.else;
    }
    return verdict;
  };
}
