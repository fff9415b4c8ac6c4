import { json } from 'node:stream/consumers';
import type { Verdict } from '../../engine/verify.js';
import type { Command } from '../command.js';
import { TARGET_FLAGS } from '../target.js';
import { counted, printable } from '../terminal.js';
import { readWholeStore } from '../whole-store.js';

export const command: Command = {
  operands: '',
  summary: "Check the store's records, indexes and synopses, and print a checksum of its quads.",
  example: 'sluice verify --data ./people',
  flags: { ...TARGET_FLAGS, json: { help: 'Print the result as JSON' } },
  async run(args) {
    args.allowOperands(0);
    const verdict = await readWholeStore(args, {
      path: 'verify',
      remote: (response) => json(response) as Promise<Verdict>,
      local: async (engine) => (await import('../../engine/verify.js')).verify(engine),
    });
    const { version, quads, checksum } = verdict;
    const report = `OK: version ${version}, ${counted(quads, 'quad')}, checksum ${checksum}`;
    console.log(args.isSet('json') ? JSON.stringify(verdict) : printable(report));
  },
};
