/** A cluster whose nodes, NATS servers and connections fail. Most of the time goes to waiting. */
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { describe, test } from 'node:test';
import { connect } from 'sluice-rdf/client';
import { verify } from '#src/engine/verify.js';
import { eventually, levelled, managerOf, natsWithLine, nodeOf } from '../support/clusters.js';
import { NEEDS_NATS, startNats } from '../support/nats.js';
import { serve } from '../support/servers.js';
import { bag, follow, PREFIXES } from '../support/stores.js';

const EVERYTHING = 'SELECT * { ?s ?p ?o }';
/** Applied twice, it would leave two statements. */
const mark = (name) => `${PREFIXES} INSERT { [] :mark "${name}" } WHERE {}`;

/** Three nodes take writes, each with a subscriber, while `disaster` happens. */
async function survive(t, nats, disaster) {
  const flags = ['--cluster', nats.url, '--cluster-checkpoint', '20000'];
  const nodes = await Promise.all([0, 1, 2].map(() => serve(t, flags)));
  const urls = nodes.map(({ url }) => url);
  const clients = await Promise.all(
    urls.map((_, i) => connect([...urls.slice(i), ...urls.slice(0, i)])),
  );
  t.after(() => Promise.all(clients.map((client) => client.close())));
  const held = clients.map(() => []);
  const resets = [];
  for (const [i, client] of clients.entries()) {
    client.live(EVERYTHING).subscribe({ next: (rows) => (held[i] = rows), error() {} });
    client
      .watch(EVERYTHING)
      .subscribe({ next: ({ type }) => type === 'reset' && resets.push(i), error() {} });
  }
  const acknowledged = clients.map(() => []);
  let writing = true;
  t.after(() => (writing = false));
  const writers = clients.map(async (client, i) => {
    for (let n = 0; writing; n++) {
      await client.update(mark(`${i}-${n}`)).then(
        () => acknowledged[i].push(`${i}-${n}`),
        (error) => assert.equal(error.code, 'connection', error.message),
      );
    }
  });
  const progress = () => {
    const before = acknowledged.map(({ length }) => length);
    return eventually(t, () => acknowledged.every(({ length }, i) => length > before[i] + 25));
  };
  await progress();
  await disaster(nodes);
  await progress();
  writing = false;
  await Promise.all(writers);

  // An update is a barrier: its node has then applied every write before it.
  for (const client of clients) await client.update('INSERT DATA {}').then(() => client.sync());
  const rows = await clients[0].query(EVERYTHING);
  const marks = new Set(rows.map(({ o }) => o.value));
  assert.equal(marks.size, rows.length, 'a write was applied twice');
  assert.deepEqual(
    acknowledged.flat().filter((name) => !marks.has(name)),
    [],
  );
  for (const answer of held) assert.deepEqual(bag(answer), bag(rows));
  assert.deepEqual(resets, []);
  const alive = [...nodes.filter(({ child }) => !child.killed), await serve(t, flags)];
  const verdicts = await Promise.all(
    alive.map(async ({ url }) => (await fetch(`${url}/verify`)).json()),
  );
  for (const { checksum, version } of verdicts)
    assert.deepEqual([checksum, version], [verdicts[0].checksum, rows.length]);
  assert.equal((await alive[0].stop()).status, 0);
}

describe('a cluster', { concurrency: true }, () => {
  test('loses and doubles nothing when a node is killed', NEEDS_NATS, async (t) => {
    await survive(t, await startNats(t), (nodes) => nodes[0].stop('SIGKILL'));
  });

  test(
    'loses and doubles nothing when the leader of three NATS servers is killed',
    NEEDS_NATS,
    async (t) => {
      const nats = await startNats(t, { count: 3 });
      await survive(t, nats, async () => {
        const { cluster } = await (await managerOf(t, nats.url)).streams.info('sluice');
        assert.equal(cluster.replicas.length, 2);
        await nats.servers.find(({ name }) => name === cluster.leader).kill();
      });
    },
  );

  test('answers reads without NATS, refuses writes, and recovers', NEEDS_NATS, async (t) => {
    const { url, servers } = await startNats(t);
    const db = await nodeOf(t, url);
    await db.update(mark('before'));
    await servers[0].kill();
    await eventually(t, () => db.engine.store.trouble);
    await assert.rejects(db.update(mark('during')), {
      code: 'connection',
      message: /no writes.*NATS/,
    });
    assert.equal((await db.query(EVERYTHING)).length, 1);
    await servers[0].start();
    await eventually(t, () => !db.engine.store.trouble);
    assert.equal((await db.update(mark('after'))).version, 2);
  });

  test(
    'applies a write once though it was sent again for want of an answer',
    NEEDS_NATS,
    async (t) => {
      const { url, line, streamState } = await natsWithLine(t);
      const nodes = [await nodeOf(t, line.url), await nodeOf(t, url)];
      line.isDeaf = true;
      const writes = [
        nodes[0].update(mark('once')),
        nodes[0].feed(`${PREFIXES} :a :b :c .`, { stream: 'urn:s' }),
      ];
      // Each node's first message, then two of each write.
      await eventually(t, async () => (await streamState()).messages >= 6);
      line.cut();
      line.mend();
      await Promise.all(writes);
      for (const db of nodes) {
        assert.equal((await db.update('INSERT DATA {}')).version, 1);
        assert.equal(db.engine.streams.status['urn:s'].events, 1);
      }
    },
  );

  test(
    'brings a long-absent node and its subscribers back by a checkpoint',
    NEEDS_NATS,
    async (t) => {
      const { url, line, streamState } = await natsWithLine(t);
      const [absent, present] = [
        await nodeOf(t, line.url),
        await nodeOf(t, url, { checkpointBytes: 1 }),
      ];
      await absent.feed(`${PREFIXES} :z :y :x . :stays :y :x .`);
      const answer = follow(absent, EVERYTHING);
      await answer.rows();
      line.cut();
      await present.update(`${PREFIXES} DELETE DATA { :z :y :x }`);
      await eventually(t, async () => {
        await present.update(mark('more'));
        return (await streamState()).first_seq > 10;
      });
      line.mend();
      await levelled(t, [absent, present]);
      assert.deepEqual(bag(await answer.rows()), bag(await present.query(EVERYTHING)));
      assert.ok(answer.events.some(({ from, version }) => from === 1 && version > 3));
      assert.deepEqual(await verify(absent.engine), await verify(present.engine));
    },
  );

  test(
    'stops a node whose stream was replaced, and keeps its data readable',
    NEEDS_NATS,
    async (t) => {
      const { url, servers } = await startNats(t);
      const old = await nodeOf(t, url);
      await old.update(mark('old'));
      await servers[0].kill();
      rmSync(servers[0].data, { recursive: true });
      await servers[0].start();
      const fresh = await nodeOf(t, url);
      for (const name of 'abc') await fresh.update(mark(name));
      await eventually(t, () => old.engine.store.trouble?.code === 'damaged');
      await assert.rejects(old.update(mark('more')), /has left the cluster/);
      assert.deepEqual(bag(await old.query('SELECT ?o { ?s ?p ?o }')), ['o="old"']);
    },
  );

  test('refuses a write that NATS has no room for', NEEDS_NATS, async (t) => {
    const { url } = await startNats(t);
    const db = await nodeOf(t, url);
    await (await managerOf(t, url)).streams.update('sluice', { max_bytes: 4096 });
    await assert.rejects(db.update(mark('x'.repeat(5000))), {
      code: 'storage',
      message: /NATS refused/,
    });
    assert.equal((await db.update(mark('small'))).version, 1);
  });
});
