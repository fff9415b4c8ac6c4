/** Load and one-shot queries in the process, beside Oxigraph. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import oxigraph from 'oxigraph';
import { Sluice } from 'sluice-rdf';
import { fromFile } from 'sluice-rdf/streams';
import { temporaryFolder } from '../../test/support/stores.js';
import { geometricMean, medianTime, table, timed, times } from '../support/measure.js';
import { lubm } from '../support/workloads.js';

export async function run(size) {
  const { name, file, prefixes, queries } = lubm(size);
  const db = await Sluice.open({ path: temporaryFolder() });
  const load = await timed(() => db.feed(fromFile(file)));
  const settle = await timed(() => db.engine.synopses.catchUp());
  const peer = new oxigraph.Store();
  const peerLoad = await timed(() =>
    peer.load(readFileSync(file, 'utf8'), {
      format: 'application/n-triples',
      no_transaction: true,
    }),
  );
  const rows = [
    ['load', peer.size, load.ms, peerLoad.ms],
    ['load and synopses', peer.size, load.ms + settle.ms, peerLoad.ms],
  ];
  for (const query of queries) {
    const own = await medianTime(() => db.query(prefixes + query.query));
    const other = await medianTime(() =>
      peer.query(prefixes + query.query, { results_format: 'json' }),
    );
    assert.equal(own.result.length, JSON.parse(other.result).results.bindings.length);
    rows.push([query.name, own.result.length, own.ms, other.ms]);
  }
  rows.push([
    'geometric mean',
    '',
    ...[2, 3].map((column) => geometricMean(rows.slice(2).map((row) => row[column]))),
  ]);
  table(
    name,
    ['Work', 'Rows', 'Sluice ms', 'Oxigraph ms', 'Ratio'],
    rows.map((row) => [...row, times(row[3] / row[2])]),
  );
  await db.close();
}
