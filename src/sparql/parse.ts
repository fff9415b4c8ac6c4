/** SPARQL text to algebra. */
import { SluiceError } from '../../streams/errors.js';
import type { Query, Update } from './algebra.js';
import { parseTokens } from './parse/parser.js';
import { translateQuery } from './parse/query.js';
import { Tokenizer } from './parse/tokens.js';
import { translateUpdate } from './parse/update.js';
import { takeWindowClauses } from './parse/window-clauses.js';

export function parse(text: string, base?: string, deepestNesting = 200): Query | Update {
  if (typeof text !== 'string') throw new SluiceError('invalid', 'Expected SPARQL text');
  return withinStack(() => {
    const tokenizer = new Tokenizer(text, deepestNesting, base);
    const { tokens, windows, registration } = takeWindowClauses(text, tokenizer.tokens);
    const syntax = parseTokens(text, tokens);
    if (syntax.type !== 'query') {
      if (windows.length > 0) throw new SluiceError('syntax', 'An update cannot read windows');
      return translateUpdate(syntax, tokenizer.base);
    }
    const query = translateQuery(syntax, tokenizer.base);
    return windows.length > 0 ? { ...query, windows, registration } : query;
  });
}

/** A query is read and planned by recursion, which a long enough chain of operators exhausts. */
export function withinStack<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof RangeError ? new SluiceError('limit', 'The query is too large') : error;
  }
}

export function parseQuery(text: string, base?: string, deepestNesting?: number): Query {
  const parsed = parse(text, base, deepestNesting);
  if (parsed.type === 'query') return parsed;
  const found = parsed.operations.length > 0 ? 'an update' : 'nothing';
  throw new SluiceError('syntax', `Expected a query, but found ${found}`);
}

export function parseUpdate(text: string, base?: string, deepestNesting?: number): Update {
  const parsed = parse(text, base, deepestNesting);
  if (parsed.type === 'update') return parsed;
  throw new SluiceError('syntax', 'Expected an update, but found a query');
}
