import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serverWith, socketTo } from '../support/servers.js';
import { PREFIXES } from '../support/stores.js';

const uri = (name) => ({ type: 'uri', value: `http://e/${name}` });
const FRIENDS = `${PREFIXES} SELECT ?friend { :ann :knows ?friend }`;

test('requests take effect in order, and sync covers the writes before it', async (t) => {
  const client = await socketTo(t, (await serverWith(t, ':ann :knows :bob .')).url);
  client.send({ type: 'subscribe', id: 1, query: FRIENDS, stages: 'none' });
  client.send({
    type: 'feed',
    id: 2,
    format: 'turtle',
    data: `${PREFIXES} :ann :knows :bob, :cy .`,
  });
  client.send({ type: 'update', id: 3, update: `${PREFIXES} DELETE DATA { :ann :knows :bob }` });
  client.send({ type: 'update', id: 4, update: `${PREFIXES} INSERT DATA { :cy :knows :bob }` });
  assert.equal((await client.sync()).version, 4);
  const of = (id) => client.messages.filter((message) => message.id === id);
  assert.deepEqual(of(2), [{ type: 'ack', id: 2, version: 2, added: 1, removed: 0 }]);
  assert.deepEqual(of(1), [
    { type: 'subscribed', id: 1, vars: ['friend'] },
    { type: 'rows', id: 1, version: 1, rows: [{ friend: uri('bob') }] },
    { type: 'exact', id: 1, version: 1, count: 1, elapsedMs: of(1)[2].elapsedMs },
    { type: 'delta', id: 1, from: 1, version: 2, added: [{ friend: uri('cy') }], removed: [] },
    { type: 'delta', id: 1, from: 2, version: 3, added: [], removed: [{ friend: uri('bob') }] },
  ]);
});

test('after unsubscribe nothing more is sent', async (t) => {
  const { db, url } = await serverWith(t);
  const client = await socketTo(t, url);
  client.send({ type: 'subscribe', id: 'q', query: FRIENDS });
  client.send({ type: 'unsubscribe', id: 'q' });
  await client.request({ type: 'update', update: `${PREFIXES} INSERT DATA { :ann :knows :bob }` });
  await client.sync();
  assert.equal(client.messages.findLast(({ id }) => id === 'q').type, 'unsubscribed');
  assert.equal(db.status().subscriptions, 0);
});

test('a bad request names its cause, stores nothing, and stops no other subscription', async (t) => {
  const { db, url } = await serverWith(t);
  const client = await socketTo(t, url);
  client.send({ type: 'subscribe', id: 'q', query: FRIENDS });
  for (const [message, expected] of [
    [
      { type: 'subscribe', query: 'SELECT *\n{ ?s ?p }' },
      { code: 'syntax', line: 2, column: 9 },
    ],
    [
      { type: 'subscribe', query: 'SELECT * { SERVICE <urn:x> { ?s ?p ?o } }' },
      { code: 'unsupported', message: /SERVICE/ },
    ],
    [
      { type: 'subscribe', query: FRIENDS, stages: ['guess'] },
      { code: 'invalid', message: /guess/ },
    ],
    [
      { type: 'feed', format: 'ntriples', data: '<a:s> <a:p> <a:o> .\n<a:s> <a:p> .' },
      { code: 'syntax', line: 2, committed: 0 },
    ],
    [{ type: 'feed', format: 'yaml', data: '' }, { code: 'unknown-format' }],
    [
      { type: 'feed', format: 'turtle', data: '', opp: 'delete' },
      { code: 'invalid', message: /opp/ },
    ],
    [
      { type: 'update', update: 7 },
      { code: 'invalid', message: /string/ },
    ],
    [{ type: 'toString' }, { code: 'invalid' }],
  ]) {
    const reply = await client.request(message);
    assert.throws(
      () => {
        throw reply;
      },
      { type: 'error', ...expected },
    );
  }
  client.socket.send('{');
  assert.equal((await client.until(({ id }) => id === undefined)).code, 'syntax');
  assert.equal(db.status().quads, 0);
  client.send({ type: 'update', id: 'u', update: `${PREFIXES} INSERT DATA { :ann :knows :bob }` });
  assert.deepEqual((await client.until(({ type }) => type === 'delta')).added, [
    { friend: uri('bob') },
  ]);
});

test('a large delta comes in parts, all but the last marked', async (t) => {
  const client = await socketTo(t, (await serverWith(t)).url);
  client.send({ type: 'subscribe', id: 'q', query: FRIENDS });
  const friends = Array.from({ length: 5000 }, (_, i) => `:f${i}`);
  client.send({
    type: 'feed',
    id: 'f',
    format: 'turtle',
    data: `${PREFIXES} :ann :knows ${friends} .`,
  });
  await client.sync();
  const parts = client.messages.filter(({ type }) => type === 'delta');
  assert.deepEqual(
    parts.map(({ more }) => more),
    [true, true, undefined],
  );
  assert.equal(
    new Set(parts.flatMap(({ added }) => added.map(({ friend }) => friend.value))).size,
    5000,
  );
});
