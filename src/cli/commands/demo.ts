import { play } from '../../../streams/samples/sample.js';
import { social } from '../../../streams/samples/social.js';
import { fromText } from '../../../streams/sources.js';
import { Engine } from '../../engine/engine.js';
import { DEFAULT_PORT, startServer } from '../../server/server.js';
import { parseQuery } from '../../sparql/parse.js';
import type { Command } from '../command.js';
import { interruption, showCount } from '../terminal.js';
import { WatchView } from '../watch-view.js';

const EDITS_PER_SECOND = 200;

export const command: Command = {
  operands: '',
  summary: 'Play a sample stream into a throw-away store, and watch a query.',
  example: 'sluice demo --port 0',
  environment: true,
  flags: { port: { value: 'N', help: `The port (default ${DEFAULT_PORT}); 0 picks a free one` } },
  async run(args) {
    args.allowOperands(0);
    const engine = await Engine.open();
    const server = await startServer(engine, { port: args.integer('port', 0, 65_535) });
    const [run, [{ title, query }]] = [social.start(1), social.queries];
    await engine.feed(fromText(run.initial, { format: 'patch', atomic: true }));
    console.log(
      `Sluice is listening on ${server.url}, with ${showCount(engine.status.quads)} triples of ${social.description}.`,
    );
    console.log(`\n# ${title}\n${query}\n`);
    const view = new WatchView(process.stdout);
    const stopping = new AbortController();
    const failure = new Promise((_, end) => {
      engine.subscribe(
        parseQuery(query),
        { stages: 'all' },
        { terms: engine.jsonTerms, next: (event) => view.show(event), end },
      );
    });
    const playing = engine.feed(play(run, EDITS_PER_SECOND), { signal: stopping.signal });
    await Promise.race([interruption(), playing, failure]).finally(async () => {
      stopping.abort();
      await server.close();
      await engine.close();
    });
  },
};
