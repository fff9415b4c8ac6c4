/** The same work on ten and on a hundred generated universities. */
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { comparable } from '../support/endpoint.js';
import { measureLoad } from '../support/loading.js';
import { median, medianTime, table, timed, times } from '../support/measure.js';
import { UB } from '../support/universities.js';
import { generated } from '../support/workloads.js';

const DEPARTMENT = 'http://www.Department1.University0.edu';

async function measure(count, size) {
  const { file, prefixes, queries } = generated(count, size.tiny ? { departments: 2 } : {});
  const { sluice, quads, loadMs, settledMs, residentBytes } = await measureLoad(file, size);
  rmSync(file);
  const selective = await medianTime(() => sluice.query(`${prefixes} ${queries[0].query}`), {
    runs: size.tiny ? 3 : 1000,
  });
  const client = await sluice.connect();
  await client.request(
    { type: 'subscribe', id: 'q', query: `${prefixes} ${queries[2].query}`, stages: 'none' },
    'exact',
  );
  const latencies = [];
  for (let i = 0; i < (size.tiny ? 5 : 1000); i++) {
    const [paper, guest] = [`<urn:paper${i}>`, `<${DEPARTMENT}/Guest${i}>`];
    const data = `${paper} <${UB}publicationAuthor> ${guest} .\n${paper} <${UB}name> "P" .\n${guest} <${UB}researchInterest> "Research3" .\n`;
    const { ms, result } = await timed(
      () => (client.send({ type: 'feed', format: 'ntriples', data }), client.next('delta', 'q')),
    );
    assert.equal(result.added.length, 1);
    latencies.push(ms);
  }
  client.close();
  await sluice.stop();
  const figures = [
    quads,
    (loadMs * 1000) / quads,
    (settledMs * 1000) / quads,
    residentBytes / quads,
    selective.ms,
    median(latencies),
  ];
  return { figures, answer: comparable(selective.result) };
}

export async function run(size) {
  const counts = size.tiny ? [1, 2] : [10, 100];
  const [small, large] = [await measure(counts[0], size), await measure(counts[1], size)];
  assert.ok(small.answer.length > 0);
  assert.deepEqual(large.answer, small.answer);
  const names = [
    'Triples',
    'Load, µs a triple',
    'Load and synopses, µs a triple',
    'Resident bytes a triple',
    'Selective query, ms',
    'Commit to delta, ms',
  ];
  table(
    'Ten times the data',
    ['', ...counts.map((count) => `${count} universities`), 'Growth'],
    names.map((name, i) => [
      name,
      small.figures[i],
      large.figures[i],
      times(large.figures[i] / small.figures[i]),
    ]),
  );
}
