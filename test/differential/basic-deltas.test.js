import assert from 'node:assert/strict';
import { test } from 'node:test';
import { linesOf, RandomGraph } from '../support/random-graphs.js';
import { bag, follow, PREFIXES, storeWith } from '../support/stores.js';

test('rows plus deltas equal a naive evaluator after every commit, whenever a subscription starts', async (t) => {
  let rowsSeen = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const graph = new RandomGraph(seed, 12);
    const db = await storeWith(t);
    const standing = [];
    for (let commit = 0; commit < 40; commit++) {
      const query = graph.query();
      // Not awaited: the commit below lands while the first answer is under way.
      if (commit % 5 === 0)
        standing.push({ query, watched: follow(db, PREFIXES + query.text, { stages: 'all' }) });
      await db.update(PREFIXES + graph.edit(graph.random.below(10), graph.random.below(7)));
      for (const { query, watched } of standing) {
        const expected = linesOf(graph.answer(query));
        assert.deepEqual(
          bag(await watched.rows()),
          expected,
          `seed ${seed}, commit ${commit}: ${query.text}`,
        );
        rowsSeen += expected.length;
      }
    }
    assert.equal(db.status().reevaluations, 0);
  }
  assert.ok(rowsSeen > 1000, `only ${rowsSeen} rows were compared`);
});
