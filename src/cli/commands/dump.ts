import type { Command } from '../command.js';
import { TARGET_FLAGS } from '../target.js';
import { print } from '../terminal.js';
import { readWholeStore } from '../whole-store.js';

async function show(pieces: AsyncIterable<string | Buffer>, version: number): Promise<void> {
  await print(pieces);
  console.error(`Dumped version ${version}`);
}

export const command: Command = {
  operands: '',
  summary: 'Print the store as N-Quads, or what changed since a version as RDF Patch.',
  example: 'sluice dump --data ./people > people.nq',
  flags: {
    ...TARGET_FLAGS,
    since: { value: 'VERSION', help: 'Print only the net change since then, as RDF Patch' },
  },
  run(args) {
    args.allowOperands(0);
    const since = args.integer('since');
    return readWholeStore(args, {
      path: since === undefined ? 'dump' : `dump?since=${since}`,
      remote: show,
      async local(engine) {
        const { dumpPatch, dumpQuads } = await import('../../engine/dump.js');
        await (since === undefined ? dumpQuads(engine, show) : dumpPatch(engine, since, show));
      },
    });
  },
};
