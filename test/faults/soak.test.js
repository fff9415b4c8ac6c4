import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eventually, metricsOf } from '../support/remote.js';
import { serverWith } from '../support/servers.js';
import { Soak } from '../support/soak.js';
import { temporaryFolder } from '../support/stores.js';

test('no subscriber ever sees a wrong sum, and those that left hold on to nothing', async (t) => {
  const { db, url } = await serverWith(t, '', { path: temporaryFolder(), history: 200 });
  const soak = new Soak(t, url, 8);
  await soak.open();
  const collecting = setInterval(() => db.engine.store.terms.collect(), 50);
  await soak.run(500).finally(() => clearInterval(collecting));
  const { wrong, sums, resumed } = soak.counts;
  assert.equal(wrong, 0);
  assert.ok(sums > 500 && resumed > 2, JSON.stringify(soak.counts));

  await eventually(() => db.status().subscriptions === 0);
  await db.engine.synopses.catchUp();
  // A pin that was never released would make these wait for ever.
  for (let round = 0; round < 2; round++) await db.engine.store.terms.collect();
  const metrics = await metricsOf(url);
  assert.ok(metrics.terms < 400, `${metrics.terms} terms are left, of over 700`);
  assert.equal(metrics.connections, 2);
});
