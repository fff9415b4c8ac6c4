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
  end: number;
}

interface N3Error extends Error {
  context?: { token?: Token; previousToken?: Token; line: number };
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
  const cursor = lexer as unknown as { _line: number };
  return {
    parser: new Parser(options),
    explain(error) {
      const { message, context } = error as N3Error;
      const line = context?.line ?? cursor._line;
      // n3 has no position for a token that it cannot read; it is taken to be one space further on.
      const previous = context?.previousToken;
      const column =
        (context?.token?.start ?? (previous?.line === line ? previous.end + 1 : 0)) + 1;
      const problem =
        error instanceof SluiceError && /^"[^:]*" is not an absolute IRI$/.test(message)
          ? `${message}; declare a base to resolve it against`
          : message.replace(/ on line \d+\.$/, '');
      return { problem, at: { line, column } };
    },
  };
}
