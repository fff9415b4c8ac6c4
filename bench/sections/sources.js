/** The readers beside n3's stream parser, and memory while a source outruns the store. */
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { StreamParser } from 'n3';
import { Sluice } from '#src/index.js';
import { fromBytes } from '#streams/index.js';
import { medianTime, table, times } from '../support/measure.js';

const CHUNK_ROWS = 5000;
const NS = 'http://example.org/things/';

const statement = (i) =>
  `<${NS}item${i >> 3}> <${NS}property${i & 7}> ${i & 1 ? `"value ${i}"` : `<${NS}item${i % 9973}>`}`;
const chunkOf = (index, row) =>
  Buffer.from(Array.from({ length: CHUNK_ROWS }, (_, i) => row(index * CHUNK_ROWS + i)).join(''));

async function readers(chunkCount) {
  const rows = [];
  for (const format of ['N-Triples', 'N-Quads', 'Turtle']) {
    const graph = (i) => (format === 'N-Quads' ? `<${NS}graph${i >> 6}> ` : '');
    const chunks = Array.from({ length: chunkCount }, (_, index) =>
      chunkOf(index, (i) => `${statement(i)} ${graph(i)}.\n`),
    );
    const ours = await medianTime(async () => {
      let count = 0;
      await fromBytes(chunks, { format }).forEach(({ size }) => (count += size));
      return count;
    });
    const peer = await medianTime(async () => {
      let count = 0;
      await finished(
        Readable.from(chunks)
          .pipe(new StreamParser({ format }))
          .on('data', () => count++),
      );
      return count;
    });
    assert.deepEqual([ours.result, peer.result], Array(2).fill(chunkCount * CHUNK_ROWS));
    rows.push([format, ours.result / ours.ms, peer.result / peer.ms, times(peer.ms / ours.ms)]);
  }
  const header = ['Format', 'Sluice, with terms numbered', 'n3, parsing alone', 'Ratio'];
  table('Reading, in thousands of statements a second', header, rows);
}

/** Each chunk is ready at once, adds new statements and removes those of the chunk before. */
async function outrun(chunkCount) {
  const db = await Sluice.open();
  const samples = [];
  let [produced, committed, lead] = [0, 0, 0];
  function* source() {
    for (let index = 1; index <= chunkCount; index++) {
      lead = Math.max(lead, (produced += CHUNK_ROWS * 2) - committed);
      yield chunkOf(index, (i) => `D ${statement(i - CHUNK_ROWS)} .\nA ${statement(i)} .\n`);
      if (index % (chunkCount / 5) !== 0) continue;
      globalThis.gc();
      const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
      samples.push([produced, lead, (heapUsed + arrayBuffers) / 1e6, rss / 1e6]);
    }
  }
  const onProgress = ({ statements }) => (committed = statements);
  await db.feed(fromBytes(source(), { format: 'patch' }), { onProgress });
  assert.deepEqual([committed, db.status().quads], [produced, CHUNK_ROWS]);
  await db.close();
  const header = ['Statements read', 'Most read ahead', 'Live memory, MB', 'Resident, MB'];
  table('A source that is faster than the store', header, samples);
}

export async function run({ tiny }) {
  await outrun(tiny ? 5 : 1000);
  await readers(tiny ? 1 : 100);
}
