/** quadstore with Comunica, also on LevelDB, in the process. It gets one university, since ten take it minutes. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { DataFactory, Parser } from 'n3';
import { temporaryFolder } from '../../test/support/stores.js';
import { importPeer, installPeers } from '../peers/index.js';
import { comparable } from '../support/endpoint.js';
import { geometricMean, medianTime, table, timed, times } from '../support/measure.js';
import { startSluice } from '../support/sluice-server.js';
import { generated } from '../support/workloads.js';

export async function run({ tiny }) {
  assert.ok(installPeers());
  const [{ ClassicLevel }, { Quadstore }, { Engine }] = await Promise.all(
    ['classic-level', 'quadstore', 'quadstore-comunica'].map(importPeer),
  );
  const { file, prefixes, queries } = generated(1, tiny ? { departments: 2 } : {});
  const sluice = await startSluice();
  const load = await timed(() => sluice.feedFile(file));
  await sluice.settle();
  const store = new Quadstore({
    backend: new ClassicLevel(temporaryFolder()),
    dataFactory: DataFactory,
  });
  await store.open();
  const peerLoad = await timed(async () => {
    const quads = new Parser().parse(readFileSync(file, 'utf8'));
    for (let from = 0; from < quads.length; from += 1000)
      await store.multiPut(quads.slice(from, from + 1000));
  });
  const engine = new Engine(store);
  const answer = async (text) => {
    const rows = await (await engine.queryBindings(text)).toArray();
    const bindings = rows.map((row) =>
      Object.fromEntries(
        [...row].map(([name, { value, datatype }]) => [
          name.value,
          { value, datatype: datatype?.value },
        ]),
      ),
    );
    return JSON.stringify({ results: { bindings } });
  };
  const rows = [];
  for (const { name, query } of tiny ? queries.slice(0, 1) : queries) {
    const [own, other] = [
      await medianTime(() => sluice.query(prefixes + query)),
      await medianTime(() => answer(prefixes + query)),
    ];
    assert.deepEqual(comparable(own.result), comparable(other.result), name);
    rows.push([own.ms, other.ms]);
  }
  await Promise.all([sluice.stop(), store.close()]);
  table(
    `quadstore with Comunica: ${load.result.added.toLocaleString('en-US')} generated triples`,
    ['Work', 'Sluice ms', 'quadstore ms', 'Ratio'],
    [
      ['Load', load.ms, peerLoad.ms],
      [
        'Queries, geometric mean',
        ...[0, 1].map((engine) => geometricMean(rows.map((row) => row[engine]))),
      ],
    ].map((row) => [...row, times(row[2] / row[1])]),
  );
}
