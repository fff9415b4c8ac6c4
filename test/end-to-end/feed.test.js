/** `sluice feed`, `/feed` and `serve --source`, as a user runs them. */
import assert from 'node:assert/strict';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Sluice } from '#src/index.js';
import { fromFile } from '#streams/index.js';
import { line, mqttBroker, scratchFolder } from '../support/peers.js';
import { eventually } from '../support/reading.js';
import { launch, serve, serverWith, sluice } from '../support/servers.js';
import { needs, shared, sharedJson } from '../support/shared-data.js';

const BAD_SECOND = `${line(1)}<a:s> <a:p> <a:2>\n${line(3)}`;
const objects = async (db) =>
  (await db.query('SELECT ?o { ?s ?p ?o } ORDER BY ?o')).map(({ o }) => o.value);
const quadsAt = async (url) => (await (await fetch(`${url}/status`)).json()).quads;

async function post(url, body, type) {
  const response = await fetch(url, { method: 'POST', body, headers: { 'content-type': type } });
  return { status: response.status, ...(await response.json()) };
}

test('files as they were published give their counts', needs('data/user-files'), async () => {
  for (const [name, count] of Object.entries(sharedJson('data/user-files/counts.json'))) {
    const db = await Sluice.open();
    const { added } = await db.feed(fromFile(shared(`data/user-files/${name}`)));
    await db.close();
    assert.equal(added, count, name);
  }
});

test('add, delete, add in one batch ends with the statement present', async (t) => {
  const { db } = await serverWith(t, '');
  await db.feed(`A ${line(1)}D ${line(1)}A ${line(1)}A ${line(2)}D ${line(2)}`);
  assert.deepEqual(await objects(db), ['a:1']);
});

test('a bad second line is named, with exactly what was stored; or it is skipped', async (t) => {
  const { db, url } = await serverWith(t, '');
  const feed = (...flags) =>
    sluice(t, ['feed', '-', '--server', url, ...flags], { input: BAD_SECOND });
  assert.match((await feed('--one-commit')).stderr, /line 2, .*\n.*stored before that: 0/);
  const refused = await feed();
  assert.match(refused.stderr, /standard input: .*line 2, .*\n.*stored before that: 1/);
  assert.deepEqual([refused.status, await objects(db)], [1, ['a:1']]);
  const skipped = await feed('--skip-invalid');
  assert.match(skipped.stderr, /Skipped: standard input: .*line 2.*\n.*1 added.*1 skipped/);
  assert.deepEqual([skipped.status, await objects(db)], [0, ['a:1', 'a:3']]);
});

test('/feed finds a format, skips on request and takes events', async (t) => {
  const { db, url } = await serverWith(t, '');
  const skipping = await post(`${url}/feed?invalid=skip`, BAD_SECOND, 'text/plain');
  assert.deepEqual([skipping.added, skipping.skipped, skipping.faults[0].line], [2, 1, 2]);
  assert.equal((await post(`${url}/feed`, line(4), 'image/png')).status, 415);
  const events = await post(
    `${url}/feed?stream=a:st&time=2026-01-01T00:00:00+01:00`,
    line(5),
    'text/turtle',
  );
  assert.deepEqual([events.events, await objects(db)], [1, ['a:1', 'a:3']]);
});

test('triple terms and blank labels survive dump and feed', async (t) => {
  const text = String.raw`_:r <a:says> <<( _:r <a:p> <<( <a:s> <a:p> "a\"\n"@ar--rtl )>> )>> <a:g> .`;
  const { db, url } = await serverWith(t, '');
  await db.feed(text, { labels: 'keep' });
  const { stdout: dump } = await sluice(t, ['dump', '--server', url]);
  assert.equal(dump.replace(/^#.*\n/gm, ''), `${text}\n`);
  // A rate has the command read it and send it on; without one the server reads it.
  const flags = ['feed', '-', '--server', url, '--keep-labels'];
  assert.match(
    (await sluice(t, [...flags, '--delete', '--rate', '99'], { input: dump })).stderr,
    /1 removed/,
  );
  assert.match((await sluice(t, flags, { input: dump })).stderr, /1 added/);
  assert.equal((await sluice(t, ['dump', '--server', url])).stdout.includes(text), true);
});

test('feed --follow runs until it is stopped, and then reports', async (t) => {
  const { db, url } = await serverWith(t, '');
  const path = join(scratchFolder(t), 'facts.tsv');
  writeFileSync(path, 'ann\tknows\tbob\n');
  const feeding = launch(t, ['feed', path, '--follow', '--base', 'urn:x:', '--server', url]);
  appendFileSync(path, 'ann\tknows\tcy\n');
  await eventually(() => db.status().quads === 2);
  const { status, stderr } = await feeding.stop('SIGINT');
  assert.match(stderr, /facts.tsv: 2 added/);
  assert.deepEqual([status, await objects(db)], [0, ['urn:x:bob', 'urn:x:cy']]);
});

test('serve --source goes on after a restart, and outlives bad input', async (t) => {
  const [folder, broker] = [scratchFolder(t), await mqttBroker(t)];
  const path = join(folder, 'log.nt');
  writeFileSync(path, '_:a <a:p> <a:o> .\nbad\n');
  const flags = ['--data', join(folder, 'store'), '--source', path, '--source', `${broker.url}/t`];
  const first = await serve(t, flags);
  await broker.subscribed;
  await broker.publish('t', 'not RDF');
  await broker.publish('t', '<a:s> <a:p> <a:o> {| <urn:sluice:probability> 7 |} .');
  await broker.publish('t', line(1));
  await eventually(async () => (await quadsAt(first.url)) === 2);
  const { status, stderr } = await first.stop();
  assert.deepEqual([status, stderr.match(/Skipped/g).length], [0, 3], stderr);
  appendFileSync(path, '_:a <a:p> <a:o2> .\n');
  await broker.publish('t', line(2));
  const second = await serve(t, flags);
  await eventually(async () => (await quadsAt(second.url)) >= 4);
  const query = encodeURIComponent('ASK { ?a <a:p> <a:o>, <a:o2> }');
  assert.equal((await (await fetch(`${second.url}/sparql?query=${query}`)).json()).boolean, true);
  assert.equal(await quadsAt(second.url), 4);
  await second.stop();
});
