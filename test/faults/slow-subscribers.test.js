import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { eventually, messagesOf, metricsOf, open, replay, subscribed } from '../support/remote.js';
import { serverWith, socketTo } from '../support/servers.js';
import { PREFIXES } from '../support/stores.js';

const LARGE = 'x'.repeat(500_000);
const QUERY = 'SELECT ?o { ?s :p ?o }';
const heads = (client) => replay(messagesOf(client, 'q')).map((row) => row.slice(0, 3));

/** Far more deltas than the sockets' buffers take, for an answer that stays one row. */
async function flood(db, times, afterEach) {
  const line = (i) => `<http://e/a> <http://e/p> "${100 + i}${LARGE}" .\n`;
  for (let i = 1; i <= times; i++) {
    await db.feed(`TX .\nD ${line(i - 1)}A ${line(i)}TC .\n`, { format: 'patch' });
    await afterEach?.();
  }
}

async function stalled(t, url, options) {
  const client = await socketTo(t, url, options);
  await subscribed(client, 'q', QUERY);
  client.socket.pause();
  return client;
}

test('a subscriber that stops reading gets merged deltas, and holds up nobody', async (t) => {
  const { db, url } = await serverWith(t, '', { history: 0 });
  const [slow, quick] = [await stalled(t, url), await socketTo(t, url)];
  await subscribed(quick, 'q', QUERY);
  await flood(db, 40, () => quick.sync());
  assert.equal(messagesOf(quick, 'q', 'delta').filter(({ more }) => !more).length, 40);

  await db.engine.synopses.catchUp();
  for (let round = 0; round < 2; round++) await db.engine.store.terms.collect();
  assert.ok(db.engine.store.dictionary.size < 30, 'the terms of merged rows are freed');

  slow.socket.resume();
  await slow.sync();
  assert.deepEqual(heads(slow), ['140']);
  assert.ok(new Set(messagesOf(slow, 'q', 'delta').map(({ version }) => version)).size < 25);
  assert.deepEqual(messagesOf(slow, 'q', 'reset'), []);
});

test('past the backlog limit it is reset, once it reads again', async (t) => {
  const { db, url } = await serverWith(t, '', { limits: { backlogRows: 10 } });
  const slow = await stalled(t, url);
  await flood(db, 25);
  for (let i = 0; i < 20; i++) await db.feed(`${PREFIXES} :b${i} :p "n${i}" .`);
  await db.engine.store.terms.collect();
  slow.socket.resume();
  await slow.sync();
  await db.feed(`${PREFIXES} :c :p "end" .`);
  await slow.sync();
  const [reset, ...others] = messagesOf(slow, 'q', 'reset');
  assert.match(reset.reason, /10 rows \(--max-backlog-rows\)/);
  assert.deepEqual([others.length, messagesOf(slow, 'q', 'subscribed').length], [0, 1]);
  assert.equal(heads(slow).length, 22);
  assert.equal((await metricsOf(url)).resets_total, 1);
});

test('a first answer that is not read is given up, and sent afresh', async (t) => {
  const rows = Array.from({ length: 40 }, (_, i) => `:s${i} :p "${LARGE}" .`).join('');
  const { db, url } = await serverWith(t, rows, { limits: { backlogCommits: 5 } });
  const slow = await socketTo(t, url);
  slow.socket.pause();
  slow.send({ type: 'subscribe', id: 'q', query: PREFIXES + QUERY, stages: 'none' });
  let sent = 0;
  await eventually(
    async () => sent === (sent = (await metricsOf(url)).events_sent_total) && sent > 2,
  );
  for (let i = 0; i < 8; i++) await db.feed(`${PREFIXES} :b${i} :p "new" .`);
  await db.engine.store.terms.collect();
  slow.socket.resume();
  await slow.sync();
  assert.match(messagesOf(slow, 'q', 'reset')[0].reason, /--max-backlog-commits/);
  assert.equal(heads(slow).length, 48);
});

test('heartbeats close a peer that does not answer, with the reason, and keep one that does', async (t) => {
  const { db, url } = await serverWith(t, '', { heartbeatMs: 150 });
  const [alive, dead] = [await socketTo(t, url), await socketTo(t, url, { autoPong: false })];
  await subscribed(alive, 'q', QUERY);
  await subscribed(dead, 'q', QUERY);
  const [code, reason] = await once(dead.socket, 'close');
  assert.equal(code, 1008);
  assert.match(String(reason), /heartbeats/);
  assert.equal((await alive.sync()).type, 'synced');
  assert.equal(db.status().subscriptions, 1);
});

test('an event stream that is not read is dropped', async (t) => {
  const { db, url } = await serverWith(t, '', { heartbeatMs: 150 });
  const response = await open(`${url}/subscribe?query=${encodeURIComponent(PREFIXES + QUERY)}`);
  t.after(() => response.destroy());
  await flood(db, 25);
  await eventually(() => db.status().subscriptions === 0);
  assert.equal((await metricsOf(url)).peers_dropped_total, 1);
});
