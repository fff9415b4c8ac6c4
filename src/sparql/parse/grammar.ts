/**
 * The mended actions of the sparqljs grammar.
 *
 * sparqljs is no longer maintained, so the actions that it gets wrong are replaced here, by the
 * number of their production. That is why package.json pins its exact version.
 */
import { DataFactory } from 'n3';
import type sparqljs from 'sparqljs';
import { XSD_NS } from '../../../streams/term-key.js';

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

export const ACTIONS: Record<number, Action> = {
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
