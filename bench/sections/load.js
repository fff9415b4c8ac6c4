/** A durable load over HTTP beside Oxigraph's load into memory; then memory, disk and a restart. */
import assert from 'node:assert/strict';
import { comparable } from '../support/endpoint.js';
import { measureLoad } from '../support/loading.js';
import { table, timed, times } from '../support/measure.js';
import { startOxigraph } from '../support/oxigraph.js';
import { startSluice } from '../support/sluice-server.js';
import { lubm } from '../support/workloads.js';

export async function run(size) {
  const { name, file, prefixes, queries } = lubm(size);
  const query = `${prefixes} ${queries[0].query}`;
  const oxigraph = startOxigraph();
  const peer = await oxigraph.load(file);
  const expected = comparable((await oxigraph.query(query)).result);
  const [count] = JSON.parse((await oxigraph.query('SELECT (COUNT(*) AS ?n) { ?s ?p ?o }')).result)
    .results.bindings;
  oxigraph.stop();

  const { sluice, quads, loadMs, settledMs, residentBytes, idleBytes } = await measureLoad(
    file,
    size,
  );
  assert.equal(quads, Number(count.n.value));
  await sluice.stop();
  const diskBytes = sluice.diskBytes();
  const restart = await timed(async () => {
    const again = await startSluice({ data: sluice.data });
    return { again, answer: await again.query(query) };
  });
  await restart.result.again.stop();
  assert.deepEqual(comparable(restart.result.answer), expected);

  table(
    `Load: ${name}, ${quads.toLocaleString('en-US')} triples`,
    ['Work', 'Sluice', 'Against', 'Ratio'],
    [
      ['Load until acknowledged, ms', loadMs, peer.ms, times(peer.ms / loadMs)],
      [
        'Load until every synopsis has caught up, ms',
        settledMs,
        peer.ms,
        times(peer.ms / settledMs),
      ],
      [
        'Restart until the first right answer, against the load, ms',
        restart.ms,
        loadMs,
        times(loadMs / restart.ms),
      ],
      ['Resident bytes a triple, whole process', residentBytes / quads, '', ''],
      ['The same, less an empty server', (residentBytes - idleBytes) / quads, '', ''],
      ['Disk bytes a triple', diskBytes / quads, '', ''],
    ],
  );
}
