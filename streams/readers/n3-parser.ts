/** The seam to n3: our own blank labels going in, errors with a line and a column coming out. */
import type * as RDF from '@rdfjs/types';
import { DataFactory, Lexer, Parser } from 'n3';
import { newBlankScope } from '../blank-nodes.js';
import { SluiceError, type Position } from '../errors.js';

interface Token {
  type: string;
  value?: string;
  line: number;
  start: number;
}

interface N3Error extends Error {
  context?: { token?: Token; line: number };
}

export interface N3Parser {
  readonly parser: Parser;
  /** The cause of one of the parser's errors, and where it lies. */
  explain(error: unknown): { problem: string; at: Position };
}

export function createN3Parser(
  format: 'n-triples' | 'n-quads' | 'turtle' | 'trig' | undefined,
  base?: string,
): N3Parser {
  const anonymousScope = newBlankScope();
  let anonymous = 0;
  const factory = {
    ...DataFactory,
    blankNode: (label?: string) =>
      DataFactory.blankNode(label ?? `${anonymousScope}${anonymous++}`),
  } as RDF.DataFactory;
  const lexer = new Lexer({ lineMode: format === 'n-triples' || format === 'n-quads', n3: false });
  const options = { format, baseIRI: base, factory, lexer, blankNodePrefix: '' };
  // n3 reports no column for a bad token, but its lexer stops on the token's first character.
  const cursor = lexer as unknown as { _line: number; _linePosition: number };
  return {
    parser: new Parser(options),
    explain(error) {
      const { message, context } = error as N3Error;
      const line = context?.line ?? cursor._line;
      const column = (context?.token?.start ?? cursor._linePosition) + 1;
      const problem =
        error instanceof SluiceError && /^"[^:]*" is not an absolute IRI$/.test(message)
          ? `${message}; declare a base to resolve it against`
          : message.replace(/ on line \d+\.$/, '');
      return { problem, at: { line, column } };
    },
  };
}
