import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Sluice } from '#src/index.js';
import { SAMPLES } from '#streams/index.js';
import { eventually } from '../support/reading.js';

const transactions = (run, count) => Array.from({ length: count }, () => run.next()).join('');

for (const sample of SAMPLES) {
  test(`${sample.name}: the seed decides the stream`, () => {
    const [first, again, other] = [1, 1, 2].map((seed) => transactions(sample.start(seed), 50));
    assert.equal(first, again);
    assert.notEqual(first, other);
  });

  test(`${sample.name}: each query has answers that change, and the store keeps its size`, async (t) => {
    const db = await Sluice.open();
    t.after(() => db.close());
    const run = sample.start(1);
    await db.feed(run.initial, { format: 'patch' });
    const { quads } = db.status();
    const seen = sample.queries.map(({ query }) => {
      const sizes = [];
      db.live(query).subscribe({
        next: (rows) => sizes.push(rows.length),
        error: (e) => sizes.push(e),
      });
      return sizes;
    });
    await eventually(() => seen.every(({ length }) => length > 0));
    const isLively = (sizes) => sizes.length > 1 && sizes.some((size) => size > 0);
    for (let round = 0; round < 40 && (round < 3 || !seen.every(isLively)); round++) {
      await db.feed(transactions(run, 100), { format: 'patch', stream: sample.stream });
      await sleep(20);
    }
    sample.queries.forEach(({ title }, i) => assert.ok(isLively(seen[i]), `${title}: ${seen[i]}`));
    assert.ok(Math.abs(db.status().quads - quads) < quads / 100);
  });
}
