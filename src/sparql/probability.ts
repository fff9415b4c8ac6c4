/** The variable that asks for an answer over possible worlds. */
import type { Expression, Pattern, Variable } from './algebra.js';
import { expressionsOf, inputsOf, inScope } from './variables.js';

export const PROBABILITY: Variable = '?_probability';

export function readsProbability(expression: Expression): boolean {
  if (expression.type === 'node') return expression.node === PROBABILITY;
  if (expression.type === 'exists') return mentionsProbability(expression.pattern);
  return expression.args.some(readsProbability);
}

/** Anywhere in the pattern, also inside subqueries. */
export function mentionsProbability(pattern: Pattern): boolean {
  const inputs = inputsOf(pattern);
  const own = [
    ...(inputs.length === 0 || pattern.type === 'select' || pattern.type === 'group'
      ? inScope(pattern)
      : []),
    ...('variable' in pattern ? [pattern.variable] : []),
    ...('order' in pattern ? pattern.order.map(({ variable }) => variable) : []),
    ...('template' in pattern ? pattern.template.flat() : []),
  ];
  return (
    own.includes(PROBABILITY) ||
    expressionsOf(pattern).some(readsProbability) ||
    inputs.some(mentionsProbability)
  );
}
