import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Sluice } from 'sluice-rdf';
import { fromFile } from 'sluice-rdf/streams';
import { needs, shared, sharedJson } from '../support/shared-data.js';
import { bag, follow, line, storeWith, temporaryFolder } from '../support/stores.js';

test("Nomisma's queries stand through its 493 real commits", needs('data/nomisma'), async (t) => {
  const { data, changes, prefixes, queries } = sharedJson('workloads/nomisma.json');
  const path = temporaryFolder();
  const db = await storeWith(t, '', { path });
  await db.feed(fromFile(shared(`data/${data[0]}`), { labels: 'keep' }));
  const standing = queries.map((entry) => ({
    ...entry,
    watched: follow(db, prefixes + entry.query, { stages: 'all' }),
  }));
  for (const { name, rowsBefore, watched } of standing)
    assert.equal((await watched.rows()).length, rowsBefore, name);

  let commits = 0;
  await db.feed(fromFile(shared(`data/${changes}`)), { onProgress: () => commits++ });
  assert.equal(commits, 493);
  assert.equal(db.status().quads, 757_143);
  for (const { name, query, rows, watched } of standing) {
    const compared = query.includes('ORDER BY') ? (answer) => answer.map(line) : bag;
    const live = compared(await watched.rows());
    assert.equal(live.length, rows, name);
    assert.deepEqual(live, compared(await db.query(prefixes + query)), name);
    assert.deepEqual(
      live,
      compared(await follow(db, prefixes + query, { stages: 'all' }).rows()),
      name,
    );
  }

  const { version } = db.status();
  await db.close();
  const reopened = await Sluice.open({ path });
  t.after(() => reopened.close());
  assert.deepEqual([reopened.status().version, reopened.status().quads], [version, 757_143]);
  for (const { name, query, rows } of queries)
    assert.equal((await reopened.query(prefixes + query)).length, rows, name);
});
