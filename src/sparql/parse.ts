/** SPARQL text to algebra. */
import { SluiceError } from '../../streams/errors.js';
import type { Query, Update } from './algebra.js';
import { parseTokens } from './parse/grammar.js';
import { translateQuery } from './parse/query.js';
import { Tokenizer } from './parse/tokens.js';
import { translateUpdate } from './parse/update.js';

export function parse(text: string, base?: string): Query | Update {
  if (typeof text !== 'string') throw new SluiceError('invalid', 'Expected SPARQL text');
  try {
    const tokenizer = new Tokenizer(text, base);
    const syntax = parseTokens(text, tokenizer.tokens);
    return syntax.type === 'query'
      ? translateQuery(syntax, tokenizer.base)
      : translateUpdate(syntax, tokenizer.base);
  } catch (error) {
    throw error instanceof RangeError
      ? new SluiceError('limit', 'The query is too large to read')
      : error;
  }
}

export function parseQuery(text: string, base?: string): Query {
  const parsed = parse(text, base);
  if (parsed.type === 'query') return parsed;
  const found = parsed.operations.length > 0 ? 'an update' : 'nothing';
  throw new SluiceError('syntax', `Expected a query, but found ${found}`);
}

export function parseUpdate(text: string, base?: string): Update {
  const parsed = parse(text, base);
  if (parsed.type === 'update') return parsed;
  throw new SluiceError('syntax', 'Expected an update, but found a query');
}
