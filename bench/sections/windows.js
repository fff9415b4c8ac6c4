/** A sliding sum over a week of traffic beside RSP-JS, and memory over ten million events. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { shared } from '../../test/support/shared-data.js';
import {
  RANGE_MS,
  readEvents,
  recount,
  STEP_MS,
  STREAM,
  VEHICLES,
  WEEK,
} from '../../test/support/traffic.js';
import { installPeers, requirePeer } from '../peers/index.js';
import { send } from '../support/endpoint.js';
import { table, timed, times } from '../support/measure.js';
import { startSluice } from '../support/sluice-server.js';

async function throughRspJs(events) {
  const { RSPEngine } = requirePeer('rsp-js');
  // It writes to its quads, so they must be of its own version of n3.
  const { DataFactory } = requirePeer('n3');
  // It logs several lines for each quad, which would be most of its time.
  const { log } = console;
  console.debug =
    console.info =
    console.log =
    requirePeer('rsp-js/dist/util/Logger').Logger.prototype.log =
      () => {};
  const engine = new RSPEngine(`PREFIX : <http://example.org/traffic/>
    PREFIX sosa: <http://www.w3.org/ns/sosa/>
    REGISTER RStream <output> AS
    SELECT ?sensor (SUM(?n) AS ?total)
    FROM NAMED WINDOW :w ON STREAM :stream [RANGE ${RANGE_MS} STEP ${STEP_MS}]
    WHERE {
    WINDOW :w { ?o sosa:madeBySensor ?sensor ; :vehicles ?n }
    } GROUP BY ?sensor`);
  let [moves, results, answered] = [0, 0];
  engine.register().on('RStream', () => {
    results++;
    // It moves its origin on with each row, and would then open ever more windows.
    engine.windows[0].t0 = 0;
  });
  // It does not say when a move's answer is complete, so that is read off its query's stream.
  const execute = engine.r2r.execute.bind(engine.r2r);
  engine.r2r.execute = (content) => {
    const bindings = execute(content);
    answered = bindings.then((stream) => once(stream, 'end')).then(() => moves++);
    return bindings;
  };
  const stream = engine.getStream(STREAM);
  const { ms } = await timed(async () => {
    for (const { quads, time } of events) {
      for (const { subject, predicate, object } of quads)
        stream.add(DataFactory.quad(subject, predicate, object), time);
      await answered;
    }
  });
  console.log = log;
  assert.ok(results > 0, 'RSP-JS gave no result');
  return { ms, moves };
}

async function traffic() {
  const events = readEvents();
  const sluice = await startSluice();
  let moves = 0;
  const client = await sluice.connect(({ window }) => window && moves++);
  await client.request({ type: 'subscribe', id: 'q', query: VEHICLES }, 'exact');
  const { ms } = await timed(() =>
    sluice.feedFile(shared(WEEK), `stream=${STREAM}`).then(client.sync),
  );
  client.close();
  await sluice.stop();
  assert.equal(moves, recount(events).length);
  assert.ok(installPeers());
  // One day is enough for its rate.
  const day = events.filter(({ time }) => time < events[0].time + 86_400_000);
  const peer = await throughRspJs(day);
  const [rate, peerRate] = [(events.length / ms) * 1000, (day.length / peer.ms) * 1000];
  table(
    'A week of Aarhus traffic, summed by sensor over a sliding hour',
    ['Engine', 'Events a second', 'Moves reported', 'Ratio'],
    [
      ['Sluice, from gzipped TriG over HTTP', rate, moves, times(rate / peerRate)],
      ['RSP-JS, from parsed quads, the first day only', peerRate, peer.moves, ''],
    ],
  );
}

/** A thousand events a second of event time, each with new IRIs, as fast as the server takes them. */
async function endless(total) {
  const sluice = await startSluice();
  let latest;
  const client = await sluice.connect(({ added }) => (latest = added?.[0] ?? latest));
  const query =
    'SELECT (COUNT(*) AS ?n) FROM NAMED WINDOW <urn:w> ON <urn:s> [RANGE PT1M STEP PT1S] { WINDOW <urn:w> { ?o <urn:saw> ?thing } }';
  await client.request({ type: 'subscribe', id: 'q', query }, 'exact');
  function* seconds(from, to) {
    for (let second = from / 1000; second < to / 1000; second++) {
      const rows = Array.from(
        { length: 1000 },
        (_, i) =>
          `A <urn:o${second}-${i}> <urn:saw> <urn:t${second}-${i}> <urn:e${second}-${i}> .\n`,
      );
      yield `H time "${new Date(second * 1000).toISOString()}" .\nTX .\n${rows.join('')}TC .\n`;
    }
  }
  const rows = [];
  for (let from = 0, step = total / 5; from < total; from += step) {
    const feeding = () =>
      send(
        `${sluice.url}/feed?stream=urn:s`,
        { 'content-type': 'application/rdf-patch' },
        Readable.from(seconds(from, from + step)),
      );
    const { ms, result } = await timed(feeding);
    assert.equal(JSON.parse(result).events, step);
    rows.push([from + step, (step / ms) * 1000, sluice.residentBytes() / 2 ** 20]);
  }
  await client.sync();
  assert.equal(latest.n.value, '60000');
  client.close();
  await sluice.stop();
  table(
    'Ever new IRIs through a one-minute window',
    ['Events so far', 'Events a second', 'Resident MB'],
    rows,
  );
}

export async function run({ tiny }) {
  if (!tiny && existsSync(shared(WEEK))) await traffic();
  await endless(tiny ? 100_000 : 10_000_000);
}
