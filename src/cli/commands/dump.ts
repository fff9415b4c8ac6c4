import type { Command } from '../command.js';
import { TARGET_FLAGS, withTarget } from '../target.js';
import { print } from '../terminal.js';

export const command: Command = {
  operands: '',
  summary: 'Print the store as N-Quads.',
  example: 'sluice dump --data ./people > people.nq',
  flags: TARGET_FLAGS,
  run(args) {
    args.allowOperands(0);
    return withTarget(args, 'open', (target) => target.dump(print));
  },
};
