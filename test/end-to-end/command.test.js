import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { launch, serve, sluice } from '../support/servers.js';
import { PREFIXES, temporaryFolder } from '../support/stores.js';

const NAMES = `${PREFIXES} SELECT ?name { ?who :name ?name } ORDER BY ?name`;

function fileWith(name, text) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, text);
  return path;
}

test('demo shows the stages, the exact answer, then deltas', async (t) => {
  const demo = launch(t, ['demo', '--port', '0']);
  await demo.until(
    /estimate[^]*entity[^]*neighborhood[^]*structure[^]*signature[^]*exact[^]*delta to version/,
  );
  assert.equal((await demo.stop('SIGINT')).status, 0);
});

test('feed, watch, update, query and dump work against a server', async (t) => {
  const { url } = await serve(t, ['--memory', fileWith('a.ttl', `${PREFIXES} :ann :name "Ann" .`)]);
  const run = (args, options) => sluice(t, [...args, '--server', url], options);
  const watch = launch(t, ['watch', NAMES, '--server', url]);
  await watch.until(/"Ann"\nexact/);
  const fed = await run(['feed', '-', '--format', 'ntriples'], {
    input: '<http://e/b> <http://e/name> "B\\u001B[2J" .',
  });
  assert.match(fed.stderr, /1 added, 0 removed, version 2/);
  await watch.until(/\+ "B\\u001B\[2J"/);
  assert.match(
    (await run(['update', `${PREFIXES} DELETE WHERE { :b ?p ?o }`])).stdout,
    /0 added, 1 removed/,
  );
  assert.equal((await run(['query', NAMES, '--format', 'csv'])).stdout, 'name\r\nAnn\r\n');
  assert.equal((await run(['dump'])).stdout, '<http://e/ann> <http://e/name> "Ann" .\n');
  assert.ok(!(await watch.stop()).stdout.includes('\x1b'));
});

test('a syntax error gives the line, the column and what was stored', async (t) => {
  const data = temporaryFolder();
  const file = fileWith('bad.nt', '<a:s> <a:p> <a:o> .\n<a:s> <a:p> oops .\n<a:s> <a:p> <a:z> .\n');
  const { status, stderr } = await sluice(t, ['feed', file, '--data', data]);
  assert.equal(status, 1);
  assert.match(stderr, /bad\.nt: .*line 2, column 13[^]*stored before that: 1/);
  assert.equal((await sluice(t, ['dump', '--data', data])).stdout, '<a:s> <a:p> <a:o> .\n');
});

test('query reads its text from a file and answers over files alone', async (t) => {
  const args = [
    'query',
    `@${fileWith('q.rq', NAMES)}`,
    fileWith('a.ttl', `${PREFIXES} :ann :name "Ann" .`),
  ];
  assert.equal((await sluice(t, args)).stdout, '?name\n─────\n"Ann"\n');
});

test('wrong usage is status 2, and a server that has stopped is named', async (t) => {
  for (const args of [
    ['fed'],
    ['feed'],
    ['serve', '--prot', '1'],
    ['serve', '--port', 'x'],
    ['query', NAMES, '--format', 'yaml'],
  ]) {
    assert.equal((await sluice(t, args)).status, 2, args.join(' '));
  }
  const server = await serve(t, ['--memory']);
  await server.stop();
  const { status, stderr } = await sluice(t, ['query', NAMES, '--server', server.url]);
  assert.deepEqual([status, /No server is running/.test(stderr)], [1, true]);
});
