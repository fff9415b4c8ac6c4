/** The commands that take a store as a whole: dump, verify, backup and restore. */
import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { Sluice } from 'sluice-rdf';
import { dumpPatch, dumpQuads } from '#src/engine/dump.js';
import { verify } from '#src/engine/verify.js';
import { restore } from '#src/store/restore.js';
import { commitVersion, versionOfWhole } from '../support/ledger.js';
import { serverWith, sluice } from '../support/servers.js';
import { PREFIXES, storeWith, temporaryFolder } from '../support/stores.js';

const fixture = (name) => new URL(`../fixtures/format-1/${name}`, import.meta.url);
const sortedLines = (text) => text.trim().split('\n').sort();

async function textOf(dump) {
  let text = '';
  await dump(async (pieces) => {
    for await (const piece of pieces) text += piece;
  });
  return text;
}

test('a dump and a later patch make a copy, from a server or a folder', async (t) => {
  const path = temporaryFolder();
  const { db, url } = await serverWith(t, ':a :p [ :q "x" ], :gone . :g { :a :p 1 }', { path });
  const copy = await storeWith(t);
  const whole = await sluice(t, ['dump', '--server', url]);
  assert.equal(whole.stderr, 'Dumped version 1\n');
  await copy.feed(whole.stdout, { format: 'nquads', labels: 'keep' });
  await db.update(
    `${PREFIXES} DELETE WHERE { ?s :q ?o } ; INSERT DATA { :brief :p 1 . GRAPH :g { :a :p "two\\nlines"@en, <<( :a :p 1 )>> } }`,
  );
  await db.update(`${PREFIXES} DELETE DATA { :brief :p 1 . :a :p :gone }`);
  const patch = await sluice(t, ['dump', '--since', '1', '--server', url]);
  assert.deepEqual(patch.stdout.match(/^\w+/gm), ['H', 'H', 'TX', 'D', 'D', 'A', 'A', 'TC']);
  await copy.feed(patch.stdout, { format: 'patch' });
  const { checksum } = await verify(copy.engine);
  assert.equal(
    (await sluice(t, ['verify', '--server', url])).stdout,
    `OK: version 3, 4 quads, checksum ${checksum}\n`,
  );
  await db.close();
  const local = await sluice(t, ['dump', '--since', '1', '--data', path]);
  assert.deepEqual(sortedLines(local.stdout), sortedLines(patch.stdout));
});

test('a patch that cannot be given is refused with the reason', async (t) => {
  const { url } = await serverWith(t, ':a :p 1, 2, 3 .', { history: 2 });
  for (const [since, status, message] of [
    ['0', 404, /history starts at version 1/],
    ['2', 400, /no version 2 yet/],
    ['x', 400, /since is a version/],
  ]) {
    const response = await fetch(`${url}/dump?since=${since}`);
    assert.equal(response.status, status);
    assert.match((await response.json()).error.message, message);
  }
});

test('a server is backed up while it takes writes, and the backup restored', async (t) => {
  const { db, url } = await serverWith(t, '', { path: temporaryFolder() });
  const [file, path] = ['backup', 'restored'].map((name) => join(temporaryFolder(), name));
  let backup;
  const backingUp = sluice(t, ['backup', file, '--server', url]).then(
    (result) => (backup = result),
  );
  for (let version = 1; !backup; version++) await commitVersion(db.engine.store, version);
  const version = Number(/Backed up version (\d+)/.exec((await backingUp).stderr)[1]);
  assert.ok(version > 0 && version < db.status().version);
  const input = gzipSync(readFileSync(file));
  assert.equal((await sluice(t, ['restore', '-', '--data', path], { input })).status, 0);
  assert.equal(await versionOfWhole(path), version);
  const again = await sluice(t, ['restore', file, '--data', path]);
  assert.match(again.stderr, /already holds a store/);
  const { engine } = await storeWith(t, '', { path });
  assert.notEqual(engine.store.id, db.engine.store.id);
});

test('a backup that is cut or changed at any byte is refused, and nothing is written', async () => {
  const [backup, path] = [readFileSync(fixture('backup')), join(temporaryFolder(), 'restored')];
  for (let at = 0; at < backup.length; at++) {
    const changed = Buffer.from(backup);
    changed[at] ^= 1 << (at % 8);
    for (const bytes of [backup.subarray(0, at), changed]) {
      await assert.rejects(
        restore(ReadableStream.from([bytes]), path),
        /The backup is damaged|not a backup/,
      );
    }
  }
  assert.ok(!existsSync(path));
});

test('verify does not take a folder without a store for an empty store', async (t) => {
  const path = temporaryFolder();
  const { status, stderr } = await sluice(t, ['verify', '--data', path]);
  assert.deepEqual([status, readdirSync(path)], [1, []]);
  assert.match(stderr, /There is no store at/);
});

// These files stand for what users have stored. They are never to be made anew.
test('a store and a backup of format 1 open whole, with their history', async (t) => {
  const [stored, restored] = [temporaryFolder(), temporaryFolder()];
  cpSync(fixture('store'), stored, { recursive: true });
  await restore(ReadableStream.from([readFileSync(fixture('backup'))]), restored);
  for (const path of [stored, restored]) {
    const db = await Sluice.open({ path });
    t.after(() => db.close());
    const { version, checksum } = await verify(db.engine);
    assert.deepEqual([version, checksum], [4, '4cbcaf01e66e2d4b']);
    const dumps = {
      'quads.nq': (read) => dumpQuads(db.engine, read),
      'since-1.rdfp': (read) => dumpPatch(db.engine, 1, read),
    };
    for (const [name, dump] of Object.entries(dumps)) {
      assert.deepEqual(
        sortedLines(await textOf(dump)),
        sortedLines(readFileSync(fixture(name), 'utf8')),
      );
    }
  }
});
