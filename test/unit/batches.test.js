import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { DataFactory } from 'n3';
import { fromBytes, fromQuads } from '#streams/index.js';
import { drain, eventually, read } from '../support/reading.js';

const REIFIES = '<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>';
const TIME = '<http://www.w3.org/ns/prov#generatedAtTime>';
const fact = (i) => `<a:s${i >> 1}> <a:p> <a:o${i}>`;
const reifier = (i) => [`_:r${i} ${REIFIES} <<( ${fact(i)} )>> .\n`, `_:r${i} <a:sure> "0.5" .\n`];
const event = (i) => [1, 2].map((n) => `<a:s${n}> <a:p> <a:o> <a:g${i}> .\n`).join('');

/** Each gives a unit of this many statements, which no batch may part. */
const UNITS = {
  'annotations in Turtle': [
    5,
    'turtle',
    (i) => `${fact(i)} {| <a:by> [ <a:n> 1 ] ; <a:sure> 0.5 |} .\n`,
  ],
  'a statement, then its reifier': [3, 'ntriples', (i) => `${fact(i)} .\n${reifier(i).join('')}`],
  'a reifier backwards': [3, 'ntriples', (i) => `${fact(i)} .\n${reifier(i).reverse().join('')}`],
  'a reifier, then its statement': [3, 'ntriples', (i) => `${reifier(i).join('')}${fact(i)} .\n`],
  'rows with a probability': [3, 'tsv', (i) => `a:s\ta:p\ta:o${i}\t0.5\n`],
  'a time, then its event': [3, 'nquads', (i) => `<a:g${i}> ${TIME} "1" .\n${event(i)}`],
  'an event, then its time': [3, 'nquads', (i) => `${event(i)}<a:g${i}> ${TIME} "1" .\n`],
};

for (const [name, [size, format, unit]] of Object.entries(UNITS)) {
  const text = (count) => Array.from({ length: count }, (_, i) => unit(i)).join('');
  test(`no batch parts ${name}`, async () => {
    const count = Math.ceil(66_000 / size);
    const sizes = [];
    const source = fromBytes([text(count)], { format });
    await source.forEach((batch) => sizes.push(batch.size));
    const paced = (await read(text(40), { format, rate: 1000 })).batches.map(
      ({ length }) => length,
    );
    assert.ok(sizes.length > 1 && paced.length > 1);
    assert.deepEqual(
      [...sizes, ...paced].filter((length) => length % size !== 0),
      [],
    );
    assert.equal(
      sizes.reduce((a, b) => a + b),
      count * size,
    );
  });
}

test('an open annotation outwaits any silence, and goes with its statement on an error', async () => {
  const sizes = [];
  async function* text() {
    yield '<a:s> <a:p> 1 .\n<a:s> <a:p> 2 {| <a:by> 1 ;\n';
    await eventually(() => sizes.length > 0);
    await sleep(100);
    yield '<a:sure> 0.5 |} .\n<a:s> <a:p> 3 {| <a:by> 1 ; oops\n';
  }
  const reading = fromBytes(text(), { format: 'turtle' }).forEach(({ size }) => sizes.push(size));
  await assert.rejects(reading, { line: 4 });
  assert.deepEqual(sizes, [1, 4]);
});

test('a trickle is passed on before the next statement comes', async () => {
  const { namedNode: iri, quad } = DataFactory;
  const items = [
    [fromBytes, '<a:s> <a:p> <a:o> <a:g> .\n'],
    [fromBytes, '<a:s> <a:p> 1 .\n'],
    [fromBytes, `<a:s> <a:p> "${'x'.repeat(3000)}`, '" .\n'],
    [fromQuads, quad(iri('a:s'), iri('a:p'), iri('a:o'))],
  ];
  for (const [from, ...pieces] of items) {
    let batches = 0;
    async function* trickle() {
      for (let sent = 1; sent <= 3; sent++) {
        yield* pieces;
        await eventually(() => batches === sent);
      }
    }
    const format = pieces.length > 1 ? 'turtle' : undefined;
    await from(trickle(), { format }).forEach(() => batches++);
    assert.equal(batches, 3);
  }
});

test('a source is read no further than a few batches ahead of a slow consumer', async () => {
  const chunk = Buffer.from(`<a:s> <a:p> "${'x'.repeat(40)}" .\n`.repeat(16_384));
  let [produced, committed, lead] = [0, 0, 0];
  function* source() {
    for (let i = 0; i < 60; i++) {
      lead = Math.max(lead, (produced += 16_384) - committed);
      yield chunk;
    }
  }
  let queue = Promise.resolve();
  await fromBytes(source()).forEach((batch) => {
    batch.waitUntil((queue = queue.then(() => sleep(30)).then(() => (committed += batch.size))));
  });
  await queue;
  assert.equal(committed, produced);
  assert.ok(lead <= 4 * 65_536, `${lead} statements ahead`);
});

test('a source that is always ready leaves the event loop its turns', async () => {
  let hasTurned = false;
  setImmediate(() => (hasTurned = true));
  function* source() {
    for (let i = 0; i < 1e6 && !hasTurned; i++) yield `${fact(i)} .\n`;
  }
  await fromBytes(source()).forEach(() => {});
  assert.ok(hasTurned);
});

test('a rate holds batches back, keeps transactions whole and delivers all before an error', async () => {
  const rows = Array.from({ length: 30 }, (_, i) => `A ${fact(i)} .\n`).join('');
  const started = performance.now();
  const { batches, error } = await drain(
    fromBytes([gzipSync(`TX .\n${rows}TC .\n${rows}bad\n`)], { rate: 250 }),
  );
  assert.deepEqual(
    batches.map(({ length }) => length),
    [30, 5, 5, 5, 5, 5, 5],
  );
  assert.equal(error.line, 63);
  assert.ok(performance.now() - started >= 210);
});
