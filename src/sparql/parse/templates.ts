/** The templates of CONSTRUCT and of updates. */
import { call, nodeExpression, type Pattern } from '../algebra.js';
import type { Block } from './triples.js';

/** Binds what the block makes anew for each row: its blank nodes and its triple terms. */
export function withTemplateTerms(rows: Pattern, { blanks, terms }: Block): Pattern {
  let input = rows;
  for (const variable of blanks.values()) {
    input = { type: 'extend', input, variable, expression: call('bnode') };
  }
  for (const { term, parts } of terms) {
    const expression = call('triple', ...parts.map(nodeExpression));
    input = { type: 'extend', input, variable: term, expression };
  }
  return input;
}
