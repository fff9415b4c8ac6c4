/** From sending a commit to holding every delta of it, over the socket, beside running the queries again on Oxigraph. */
import assert from 'node:assert/strict';
import { HeldAnswer } from '#src/live/held-answer.js';
import { edited } from '../support/edits.js';
import { comparable } from '../support/endpoint.js';
import { median, percentile, sum, table, timed, times } from '../support/measure.js';
import { startOxigraph } from '../support/oxigraph.js';
import { startSluice } from '../support/sluice-server.js';

export async function run(size) {
  const { name, file, commits, prefixes, queries } = edited(size);
  const texts = queries.map(({ query }) => `${prefixes} ${query}`);
  const sluice = await startSluice();
  await sluice.feedFile(file);
  const received = texts.map(() => []);
  const client = await sluice.connect((message) => received[message.id]?.push(message));
  texts.forEach((query, id) => client.send({ type: 'subscribe', id, query }));
  await client.sync();
  await sluice.settle();
  const latencies = [];
  for (const data of commits) {
    latencies.push(
      (await timed(() => (client.send({ type: 'feed', format: 'patch', data }), client.sync()))).ms,
    );
  }
  for (const [i, query] of texts.entries()) {
    const answer = new HeldAnswer(JSON.stringify);
    for (const message of received[i]) answer.apply(message);
    assert.deepEqual(
      comparable(JSON.stringify({ results: { bindings: answer.rows } })),
      comparable(await sluice.query(query)),
    );
  }
  client.close();
  await sluice.stop();

  // On the graph before the commits, which is the smallest that it would have to query.
  const oxigraph = startOxigraph();
  await oxigraph.load(file);
  let again = 0;
  for (const query of texts) again += (await oxigraph.query(query)).ms;
  oxigraph.stop();
  table(
    `Commit to delta: ${name}, ${commits.length} commits, ${texts.length} standing queries`,
    [
      'Median ms',
      'p99 ms',
      'All commits ms',
      'Oxigraph, all queries again, ms',
      'Ratio to the median',
    ],
    [
      [
        median(latencies),
        percentile(latencies, 0.99),
        sum(latencies),
        again,
        times(again / median(latencies)),
      ],
    ],
  );
}
