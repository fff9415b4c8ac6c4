/**
 * The sparqljs grammar, run over our own tokens.
 *
 * sparqljs is no longer maintained, so the actions that it gets wrong are replaced here, by the
 * number of their production. That is why package.json pins its exact version.
 */
import { DataFactory } from 'n3';
import sparqljs from 'sparqljs';
import { messageOf, SluiceError } from '../../../streams/errors.js';
import { XSD_NS } from '../../../streams/term-key.js';
import { errorIn, type Token } from './tokens.js';

/** `<< s p o >>` stands for a reifier of the triple, `<<( s p o )>>` for the triple term itself. */
export interface QuotedTriple {
  termType: 'Quoted';
  reified: boolean;
  subject: SyntaxTerm;
  predicate: SyntaxTerm;
  object: SyntaxTerm;
}

export type SyntaxTerm = Exclude<sparqljs.Term, { termType: 'Quad' }> | QuotedTriple;

export interface SyntaxTriple {
  /** Missing in an annotation, whose subject is the reifier. */
  subject?: SyntaxTerm;
  predicate: SyntaxTerm | sparqljs.PropertyPath;
  object: SyntaxTerm;
  annotations?: SyntaxTriple[];
}

interface Entity {
  entity: SyntaxTerm;
  triples: SyntaxTriple[];
}

/** Takes the values of a production's right-hand side. */
type Action = (...values: never[]) => unknown;

const number =
  (datatype: string) =>
  (spelling: string): unknown =>
    DataFactory.literal(spelling, DataFactory.namedNode(XSD_NS + datatype));
const about = (subject: SyntaxTerm, triples: SyntaxTriple[]): SyntaxTriple[] =>
  triples.map((triple) => ({ subject, ...triple }));
const aboutEntity = ({ entity, triples }: Entity, more?: SyntaxTriple[]): SyntaxTriple[] => [
  ...about(entity, more ?? []),
  ...triples,
];
const quoted = (
  mark: string,
  subject: SyntaxTerm,
  predicate: SyntaxTerm,
  object: SyntaxTerm,
  close: string,
): QuotedTriple => {
  if ((mark === '<<') !== (close === '>>')) throw new Error(`${close} does not close ${mark}`);
  if (!predicate.termType) throw new Error('A quoted triple cannot hold a path');
  return { termType: 'Quoted', reified: mark === '<<', subject, predicate, object };
};
const block = (first: SyntaxTriple[][], last: SyntaxTriple[]): unknown => ({
  type: 'bgp',
  triples: [...first.flat(), ...last],
});

const ACTIONS: Record<number, Action> = {
  // Without spreading a long list into arguments, which overflows the stack.
  68: block,
  73: block,
  // Scope is checked on the algebra; these checks refuse valid queries.
  7: (
    select: object,
    from: { iri: unknown; named: boolean }[],
    where: object,
    modifiers: object,
  ) => {
    const graphs = (named: boolean): unknown[] =>
      from.filter((f) => f.named === named).map((f) => f.iri);
    const dataset = from.length > 0 && { from: { default: graphs(false), named: graphs(true) } };
    return { ...select, ...dataset, ...where, ...modifiers };
  },
  70: (_: string, patterns: unknown) => ({ type: 'group', patterns }),
  // The variables of VALUES, which an empty table would lose.
  40: (variable: string, _: string, terms: unknown[]) => ({
    names: [variable],
    rows: terms.map((term) => [term]),
  }),
  41: (_: string, __: string, rows: unknown[]) => ({ names: [], rows: rows.map(() => []) }),
  42: (_: string, names: string[], __: string, ___: string, rows: unknown[][]) => {
    if (rows.every((row) => row.length === names.length)) return { names, rows };
    throw new Error(`Each row of these VALUES must have ${names.length} terms`);
  },
  // Annotations stay on their triple, to be read as RDF 1.2.
  102: about,
  112: about,
  103: aboutEntity,
  113: aboutEntity,
  217: quoted,
  218: quoted,
  232: quoted,
  // Numbers and strings keep their spelling.
  197: number('double'),
  201: number('integer'),
  202: number('decimal'),
  203: number('double'),
  206: number('double'),
  207: (text: string) => text,
};
[ACTIONS[84], ACTIONS[85], ACTIONS[86]] = [ACTIONS[40], ACTIONS[41], ACTIONS[42]];

/** The parts of a Jison parser that we use. */
interface JisonParser {
  lexer: object;
  productions_: [symbol: number, length: number][];
  performAction: (this: { $: unknown }, ...args: unknown[]) => unknown;
  parse(text: string): sparqljs.SparqlQuery;
}

const TOKEN_NAMES: Record<string, string> = {
  EOF: 'the end',
  IRIREF: 'an IRI',
  VAR: 'a variable',
  PNAME_NS: 'a prefix',
  INTEGER: 'a number',
  STRING_LITERAL1: 'a string',
};

export function parseTokens(
  text: string,
  tokens: Token[],
  deepestNesting: number,
): sparqljs.SparqlQuery {
  checkNesting(text, tokens, deepestNesting);
  const options = { factory: DataFactory, sparqlStar: true, skipValidation: true };
  const parser = new sparqljs.Parser(options) as unknown as JisonParser;
  const builtIn = parser.performAction;
  let read = 0;
  parser.lexer = {
    yylloc: {},
    setInput() {},
    lex(this: { yytext: string }) {
      const token = tokens[Math.min(read++, tokens.length - 1)];
      this.yytext = token.text;
      return token.type;
    },
  };
  parser.performAction = function (...args) {
    const [production, values] = [args[4] as number, args[5] as never[]];
    const action = ACTIONS[production];
    if (!action) return builtIn.apply(this, args);
    this.$ = action(...values.slice(-parser.productions_[production][1]));
    return undefined;
  };
  try {
    return parser.parse(text);
  } catch (error) {
    if (error instanceof RangeError)
      throw new SluiceError('limit', 'The query is too large to read');
    const token = tokens[Math.min(read, tokens.length) - 1];
    const expected = (error as { hash?: { expected?: string[] } }).hash?.expected;
    throw errorIn(text, token.offset, expected ? unexpected(token, expected) : messageOf(error));
  }
}

function unexpected({ type, text }: Token, expected: string[]): string {
  const found = type === 'EOF' ? 'end of the text' : JSON.stringify(text.slice(0, 60));
  const names = expected
    .map((name) => name.slice(1, -1))
    .filter((name) => name in TOKEN_NAMES || !/_|^(NIL|ANON|DECIMAL|DOUBLE)$/.test(name))
    .map((name) => TOKEN_NAMES[name] ?? `"${name}"`);
  return `Unexpected ${found}${names.length > 0 && names.length <= 8 ? `; expected ${names.join(', ')}` : ''}`;
}

function checkNesting(text: string, tokens: Token[], deepest: number): void {
  let depth = 0;
  for (const { type, offset } of tokens) {
    if (/^([)}\]]|>>|\|\})$/.test(type)) depth--;
    else if (/^([({[]|<<|\{\|)$/.test(type) && ++depth > deepest) {
      throw errorIn(
        text,
        offset,
        `The query is nested more than ${deepest} deep (--max-query-depth)`,
        'limit',
      );
    }
  }
}
