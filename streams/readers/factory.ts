import type * as RDF from '@rdfjs/types';
import { DataFactory } from 'n3';
import { writableLabel } from '../blank-nodes.js';
import type { ReaderContext } from './reader.js';

/** Terms for the XML and JSON parsers, whose own blank labels would repeat from run to run. */
export function factoryFor({ anonymousLabel }: ReaderContext): RDF.DataFactory {
  const factory = DataFactory as RDF.DataFactory;
  return {
    ...factory,
    blankNode: (label) => factory.blankNode(label ? writableLabel(label) : anonymousLabel()),
    literal: (value, kind) => factory.literal(value, kind ?? undefined),
  };
}
