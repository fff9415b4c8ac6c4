import { Engine, type OpenOptions } from '../../engine/engine.js';
import { DEFAULT_HOST, DEFAULT_PORT, startServer } from '../../server/server.js';
import { UsageError, type Command } from '../command.js';
import { feedAll } from '../feeding.js';
import { LocalTarget } from '../local-target.js';
import { UNION_FLAG } from '../target.js';
import { interruption } from '../terminal.js';

const DEFAULT_DATA = './sluice-data';

export const command: Command = {
  operands: '[FILE...]',
  summary: 'Run the server, after feeding any files.',
  example: 'sluice serve people.ttl --data ./people --port 7400',
  environment: true,
  flags: {
    data: { value: 'DIR', help: `The store's folder (default ${DEFAULT_DATA})` },
    memory: { help: 'Store nothing on disk' },
    port: { value: 'N', help: `The port (default ${DEFAULT_PORT}); 0 picks a free one` },
    host: { value: 'ADDRESS', help: `The address to listen on (default ${DEFAULT_HOST})` },
    ...UNION_FLAG,
    'probability-predicate': { value: 'IRI', help: 'Another predicate to read as sl:probability' },
    'allow-load': { help: 'Let LOAD fetch URLs and read files' },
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
    'summary-tree': { value: 'NAME', help: 'The form of the graph summary: p-tree or md-tree' },
    'summary-bytes': { value: 'N', help: 'The budget of the graph summary' },
    'summary-edges': {
      value: '2|3',
      help: 'The size of the patterns that the summary counts (default 2)',
    },
    'structure-height': {
      value: '1|2',
      help: 'How many hops the structure index looks at (default 1)',
    },
  },
  async run(args) {
    if (args.isSet('memory') && args.text('data') !== undefined)
      throw new UsageError('Give --data or --memory, not both');
    const address = { host: args.text('host'), port: args.integer('port', 0, 65_535) };
    const engine = await Engine.open({
      path: args.isSet('memory') ? undefined : (args.text('data') ?? DEFAULT_DATA),
      unionDefaultGraph: args.isSet('union-default-graph'),
      probabilityPredicate: args.text('probability-predicate'),
      allowLoad: args.isSet('allow-load'),
      history: args.integer('history'),
      latenessMs: args.integer('lateness-ms'),
      neighborhoodRadius: args.integer('neighborhood-radius', 1),
      summaryTree: args.text('summary-tree') as OpenOptions['summaryTree'],
      summaryBytes: args.integer('summary-bytes', 1024),
      summaryEdges: args.integer('summary-edges', 2, 3) as 2 | 3 | undefined,
      structureHeight: args.integer('structure-height', 1, 2) as 1 | 2 | undefined,
    });
    try {
      await feedAll(new LocalTarget(engine), args.operands, {}, console.error);
      const server = await startServer(engine, address);
      const stopped = interruption();
      console.log(`Sluice is listening on ${server.url}`);
      await stopped;
      await server.close();
    } finally {
      await engine.close();
    }
  },
};
