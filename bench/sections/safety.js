/** A subscriber that stops reading, runaway queries, and a soak: each against a server process of its own. */
import assert from 'node:assert/strict';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  call,
  messagesOf,
  metricsOf,
  postQuery,
  postUpdate,
  replay,
  subscribed,
} from '../../test/support/remote.js';
import { serve, socketTo } from '../../test/support/servers.js';
import { shared } from '../../test/support/shared-data.js';
import { Soak } from '../../test/support/soak.js';
import { temporaryFolder } from '../../test/support/stores.js';
import { median, percentile, sum, table, timed } from '../support/measure.js';
import { generated } from '../support/workloads.js';

const MB = 1e6;

export async function run({ tiny }) {
  await stoppedReader(tiny ? 10 * MB : 700 * MB, tiny);
  await runaways(tiny);
  await soak(
    tiny ? { rounds: 2, commits: 100, restMs: 0 } : { rounds: 10, commits: 4000, restMs: 7000 },
  );
}

/** `work` gets what the tests' helpers take for a test. */
async function withServer(flags, work) {
  const [cleanups, folder] = [[], temporaryFolder()];
  const scope = { after: (cleanup) => cleanups.push(cleanup) };
  try {
    return await work(scope, (await serve(scope, ['--data', folder, ...flags])).url, folder);
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
}

const memoryOf = async (url, kind) => (await metricsOf(url))[`memory_bytes{kind="${kind}"}`] / MB;

/** Gives a function that times one small write until its delta, on a connection of its own. */
async function prober(scope, url) {
  const client = await socketTo(scope, url);
  await subscribed(client, 'probe', 'SELECT ?o { :probe :count ?o }');
  let count = 0;
  return async () => {
    client.messages.length = 0;
    const data = `<http://e/probe> <http://e/count> "${count++}" .`;
    client.send({ type: 'feed', id: 0, format: 'ntriples', data });
    return (await timed(() => client.until(({ type }) => type === 'delta'))).ms;
  };
}

/** Each commit replaces the value of `:a :p`, and with it every row of the answer. */
const FLOODS = [
  { name: 'one row of 100 kB', rows: 1, padding: 100_000 },
  { name: '2,000 small rows', rows: 2000, padding: 0 },
];

async function stoppedReader(bytes, tiny) {
  const rows = [];
  for (const flood of FLOODS) {
    for (const stops of tiny ? [true] : [false, true]) {
      // Without heartbeats, which would close the stopped reader and make this easy.
      const figures = await withServer(['--heartbeat-ms', '3600000'], (scope, url) =>
        flooded(scope, url, { ...flood, bytes, stops }),
      );
      rows.push([flood.name, stops ? 'has stopped reading' : 'is absent', ...figures]);
    }
  }
  const header = [
    'A delta replaces',
    'The subscriber',
    'Commits',
    'Peak growth, MB',
    "Another's median ms",
    '99th percentile ms',
  ];
  table(`${bytes / MB} MB of deltas`, header, rows);
}

async function flooded(scope, url, { rows, padding, bytes, stops }) {
  const line = (i) => `<http://e/a> <http://e/p> "${1e6 + i}${'x'.repeat(padding)}" .\n`;
  const links = Array.from({ length: rows }, (_, i) => `:s${i} :link :a .`);
  await postUpdate(url, `INSERT DATA { ${links.join(' ')} ${line(0)} }`);
  const [writer, reader, probe] = [
    await socketTo(scope, url),
    await socketTo(scope, url),
    await prober(scope, url),
  ];
  await subscribed(reader, 'q', 'SELECT ?s ?o { ?s :link ?a . ?a :p ?o }');
  const answerBytes = sum(
    messagesOf(reader, 'q', 'rows').map(({ rows }) => JSON.stringify(rows).length),
  );
  const commits = Math.ceil(bytes / (2 * answerBytes));
  if (stops) reader.socket.pause();
  else reader.socket.terminate();
  const before = await memoryOf(url, 'resident');
  const [latencies, sizes] = [[], []];
  for (let i = 1; i <= commits; i++) {
    const data = `TX .\nD ${line(i - 1)}A ${line(i)}TC .\n`;
    assert.equal((await writer.request({ type: 'feed', format: 'patch', data })).added, 1);
    writer.messages.length = 0;
    latencies.push(await probe());
    if (i % 20 === 0 || i === commits) sizes.push(await memoryOf(url, 'resident'));
  }
  if (stops) {
    reader.socket.resume();
    await reader.sync();
    const values = replay(messagesOf(reader, 'q')).map((row) => parseInt(row));
    assert.deepEqual(values, Array(rows).fill(1e6 + commits));
  }
  return [commits, Math.max(...sizes) - before, median(latencies), percentile(latencies, 0.99)];
}

async function runaways(tiny) {
  const published = shared('data/lubm/lubm1.nt.gz');
  const isPublished = !tiny && existsSync(published);
  const file = isPublished ? published : generated(1, tiny ? { departments: 2 } : {}).file;
  const rows = await withServer([file], async (scope, url) => {
    await postUpdate(url, `INSERT DATA { :long :text "${'a'.repeat(100_000)}!" }`);
    const probe = await prober(scope, url);
    const endless = (query) => (signal) =>
      new Promise((resolve) => {
        const address = `${url}/sparql?query=${encodeURIComponent(query)}`;
        request(address, { signal }, (response) => response.on('error', resolve).resume())
          .on('error', resolve)
          .end();
      });
    const repeated = (query, status) => async (signal) => {
      while (!signal.aborted) assert.equal((await postQuery(url, query)).status, status);
    };
    const loads = {
      nothing: async () => {},
      'a cross product, read as it comes': endless('SELECT * { ?a ?b ?c . ?d ?e ?f }'),
      'a cross product, filtered and counted': endless(
        'SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f FILTER(STR(?c) < STR(?f)) }',
      ),
      'a cross product, sorted': endless(
        'SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?f ?c LIMIT 10',
      ),
      '^(a+)+$ on 100,000 characters': repeated(
        'ASK { ?s :text ?o FILTER REGEX(?o, "^(a+)+$") }',
        200,
      ),
      'a hash of 100,000 characters for each row': endless(
        'PREFIX : <http://e/> ASK { ?s :text ?o . ?a ?b ?c FILTER(SHA512(CONCAT(?o, STR(?c))) = "") }',
      ),
      'a query nested 20,000 deep': repeated(`ASK ${'{'.repeat(20_000)}${'}'.repeat(20_000)}`, 413),
    };
    const figures = [];
    for (const [name, load] of Object.entries(loads)) {
      const stopping = new AbortController();
      const loading = load(stopping.signal);
      const [health, deltas] = [[], []];
      for (let round = 0; round < (tiny ? 3 : 100); round++) {
        health.push(
          (await timed(async () => assert.equal((await call(`${url}/healthz`)).status, 200))).ms,
        );
        deltas.push(await probe());
        await sleep(5);
      }
      stopping.abort();
      await loading;
      figures.push([
        name,
        median(health),
        Math.max(...health),
        median(deltas),
        Math.max(...deltas),
      ]);
    }
    return figures;
  });
  const header = ['Beside', '/healthz median ms', 'Slowest', 'Delta median ms', 'Slowest'];
  table(`Runaway queries on ${isPublished ? 'LUBM(1)' : 'a generated university'}`, header, rows);
}

/** LevelDB adds to these with each compaction, and starts them afresh when it opens. */
const isBookkeeping = (name) => /^(LOG|MANIFEST)/.test(name);

/** The first round fills the history and warms the runtime up. Its end is the baseline. */
async function soak({ rounds, commits, restMs }) {
  const rows = await withServer(['--history', '5000'], async (scope, url, folder) => {
    const soak = new Soak(scope, url, 1, 4000);
    await soak.open();
    const figures = [];
    for (let round = 0; round <= rounds; round++) {
      if (round > 0) await soak.run(commits);
      const busy = await memoryOf(url, 'resident');
      await sleep(restMs);
      const { counts } = soak;
      assert.equal(counts.wrong, 0);
      const files = readdirSync(folder);
      const sizeOf = (name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0;
      figures.push([
        counts.commits,
        counts.subscriptions,
        counts.sums,
        counts.wrong,
        busy,
        await memoryOf(url, 'resident'),
        (await memoryOf(url, 'heap')) + (await memoryOf(url, 'external')),
        sum(files.filter((name) => !isBookkeeping(name)).map(sizeOf)) / 1000,
        sum(files.filter(isBookkeeping).map(sizeOf)) / 1000,
      ]);
    }
    return figures;
  });
  const sizes = ['Resident MB, busy', 'After a rest', 'In use MB', 'Data kB', "LevelDB's own kB"];
  table('Soak', ['Commits', 'Subscriptions', 'Sums seen', 'Wrong', ...sizes], rows);
}
