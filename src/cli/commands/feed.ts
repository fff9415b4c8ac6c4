import { UsageError, type Command } from '../command.js';
import { feedAll } from '../feeding.js';
import { TARGET_FLAGS, withTarget } from '../target.js';

export const command: Command = {
  operands: 'SOURCE...',
  summary: 'Feed files, or - for standard input.',
  example: 'sluice feed people.ttl changes.rdfp.gz',
  flags: {
    ...TARGET_FLAGS,
    format: {
      value: 'NAME',
      help: 'ntriples, nquads, turtle, trig or patch (default: by the extension)',
    },
    graph: { value: 'IRI', help: 'Put the default graph into this named graph' },
    base: { value: 'IRI', help: 'What relative IRIs resolve against' },
    delete: { help: 'Remove the statements' },
    'keep-labels': { help: 'A blank node label names the same node across the whole store' },
  },
  run(args) {
    if (args.operands.length === 0) throw new UsageError('Give something to feed');
    const options = {
      format: args.text('format'),
      graph: args.text('graph'),
      base: args.text('base'),
      op: args.isSet('delete') ? 'delete' : undefined,
      labels: args.isSet('keep-labels') ? 'keep' : undefined,
    } as const;
    return withTarget(args, 'create', (target) =>
      feedAll(target, args.operands, options, console.error),
    );
  },
};
