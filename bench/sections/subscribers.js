/** Many subscriptions of one shape, one query on many sockets, and latency under sustained ingest. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, percentile, table, timed, times } from '../support/measure.js';
import { startSluice } from '../support/sluice-server.js';

const PER_CONNECTION = 20_000;
const feedOf = (data) => ({ type: 'feed', format: 'ntriples', data });
const post = (author, number) => `<urn:author${author}> <urn:posted> <urn:post${number}> .\n`;
const timeline = (reader) =>
  `SELECT ?post { <urn:reader${reader}> <urn:follows> ?a . ?a <urn:posted> ?post }`;

/** Each reader follows an author of its own, so that a commit has one delta whatever the count. */
async function oneShape(count, commits) {
  const sluice = await startSluice();
  const clients = [];
  for (let first = 0; first < count; first += PER_CONNECTION) {
    const readers = Array.from(
      { length: Math.min(PER_CONNECTION, count - first) },
      (_, i) => first + i,
    );
    const client = await sluice.connect();
    await client.request(
      feedOf(readers.map((i) => `<urn:reader${i}> <urn:follows> <urn:author${i}> .\n`).join('')),
      'ack',
    );
    for (const id of readers) client.send({ type: 'subscribe', id, query: timeline(id) });
    await client.sync();
    clients.push(client);
  }
  await sluice.settle();
  const latencies = [];
  for (let i = 0; i < commits; i++) {
    const reader = (i * 7919) % count;
    const { ms, result } = await timed(() => {
      clients[0].send(feedOf(post(reader, i)));
      return clients[Math.floor(reader / PER_CONNECTION)].next('delta', reader);
    });
    assert.deepEqual(result.added, [{ post: { type: 'uri', value: `urn:post${i}` } }]);
    latencies.push(ms);
  }
  const megabytes = sluice.residentBytes() / 2 ** 20;
  for (const client of clients) client.close();
  await sluice.stop();
  return [count, megabytes, median(latencies)];
}

async function fanOut(sockets, commits) {
  const sluice = await startSluice();
  const clients = [];
  for (let i = 0; i < sockets; i++) {
    clients.push(await sluice.connect());
    await clients[i].request(
      { type: 'subscribe', id: 'q', query: 'SELECT * { ?a <urn:posted> ?post }' },
      'exact',
    );
  }
  const latencies = [];
  for (let i = 0; i < commits; i++) {
    const { ms, result } = await timed(
      () => (
        clients[0].send(feedOf(post(0, i))),
        Promise.all(clients.map((client) => client.next('delta', 'q')))
      ),
    );
    assert.ok(result.every(({ added }) => added[0].post.value === `urn:post${i}`));
    latencies.push(ms);
  }
  for (const client of clients) client.close();
  await sluice.stop();
  return [sockets, median(latencies), percentile(latencies, 0.99)];
}

/** A commit every 5 ms, sent when it is due whether or not the last was answered. Latency counts from then. */
async function sustained(perSecond, seconds) {
  const sluice = await startSluice();
  const [due, latencies, size] = [[], [], perSecond / 200];
  const client = await sluice.connect(({ type, added }) => {
    if (type === 'delta')
      for (const row of added)
        latencies.push(performance.now() - due[row.post.value.slice(8) / size]);
  });
  await client.request(feedOf('<urn:reader0> <urn:follows> <urn:author0> .\n'), 'ack');
  await client.request({ type: 'subscribe', id: 'q', query: timeline(0) }, 'exact');
  const started = performance.now();
  for (let commit = 0; commit < seconds * 200; commit++) {
    due[commit] = started + commit * 5;
    if (due[commit] > performance.now()) await sleep(due[commit] - performance.now());
    due[commit] = Math.min(due[commit], performance.now());
    client.send(
      feedOf(Array.from({ length: size }, (_, i) => post(i, commit * size + i)).join('')),
    );
  }
  await client.sync();
  assert.equal(latencies.length, seconds * 200);
  client.close();
  await sluice.stop();
  return [perSecond, median(latencies), percentile(latencies, 0.99), median(latencies.slice(-100))];
}

export async function run({ tiny }) {
  const shapes = [];
  for (const count of tiny ? [10, 100] : [100, 10_000, 100_000])
    shapes.push(await oneShape(count, tiny ? 10 : 2000));
  table(
    'A commit under subscriptions of one shape',
    ['Subscriptions', 'Resident MB', 'Commit to delta, median ms', 'Cost'],
    shapes.map((row) => [...row, times(row[2] / shapes[0][2])]),
  );
  table(
    'One query on many sockets, until the last has its delta',
    ['Sockets', 'Median ms', 'p99 ms'],
    [tiny ? await fanOut(10, 5) : await fanOut(1000, 100)],
  );

  const rates = [];
  for (const perSecond of tiny
    ? [1000]
    : [10_000, 50_000, 100_000, 150_000, 200_000, 300_000, 400_000]) {
    rates.push(await sustained(perSecond, tiny ? 0.5 : 8));
    if (rates.at(-1)[3] > 500) break;
  }
  table(
    'Sustained ingest, up to the first rate at which the lag grows',
    ['Triples a second', 'Median ms', 'p99 ms', 'Lag at the end, ms'],
    rates,
  );
}
