/** The flags that say how a store is opened. */
import type { OpenOptions } from '../engine/engine.js';
import type { Arguments, Flag } from './command.js';

export const ENGINE_FLAGS = {
  'union-default-graph': { help: 'Queries read all graphs as their default graph' },
  'allow-load': { help: 'Let LOAD fetch URLs and read files' },
  'probability-predicate': { value: 'IRI', help: 'Another predicate to read as sl:probability' },
  history: {
    value: 'CHANGES',
    help: 'How many of the latest changes are kept for clients that resume (default 100000)',
  },
  'lateness-ms': {
    value: 'N',
    help: "How far a stream's clock stays behind its newest event (default 0)",
  },
  'neighborhood-radius': {
    value: 'K',
    help: 'How many hops a neighborhood filter covers (default 3)',
  },
  'structure-height': {
    value: '1|2',
    help: 'How many hops the structure index looks at (default 1)',
  },
  'summary-tree': { value: 'NAME', help: 'The form of the graph summary: p-tree or md-tree' },
  'summary-bytes': { value: 'N', help: 'The budget of the graph summary' },
  'summary-edges': {
    value: '2|3',
    help: 'The size of the patterns that the summary counts (default 2)',
  },
} satisfies Record<string, Flag>;

export function engineOptions(args: Arguments): OpenOptions {
  return {
    unionDefaultGraph: args.isSet('union-default-graph'),
    allowLoad: args.isSet('allow-load'),
    probabilityPredicate: args.text('probability-predicate'),
    history: args.integer('history'),
    latenessMs: args.integer('lateness-ms'),
    neighborhoodRadius: args.integer('neighborhood-radius', 1),
    structureHeight: args.integer('structure-height', 1, 2) as OpenOptions['structureHeight'],
    summaryTree: args.text('summary-tree') as OpenOptions['summaryTree'],
    summaryBytes: args.integer('summary-bytes', 1024),
    summaryEdges: args.integer('summary-edges', 2, 3) as OpenOptions['summaryEdges'],
  };
}
