import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { listenNear } from '#src/cli/commands/demo.js';
import { serverWith } from '../support/servers.js';
import { temporaryFolder } from '../support/stores.js';

const SET_UP = `import { ensureBrowser } from '${new URL('../support/browser.js', import.meta.url)}';
console.log(ensureBrowser());`;

const setUp = (env) =>
  spawnSync(process.execPath, ['--input-type=module', '-e', SET_UP], { env, encoding: 'utf8' });

test('the demo takes a free port if its own is taken', async (t) => {
  const { db, url } = await serverWith(t, '');
  const server = await listenNear(db.engine, Number(new URL(url).port));
  t.after(() => server.close());
  assert.notEqual(server.url, url);
  assert.equal((await fetch(server.url)).status, 200);
});

test('without a browser the set-up says what is skipped, and under CI it fails', () => {
  const CHROMIUM = join(temporaryFolder(), 'none');
  const [atHome, underCi] = [setUp({ CHROMIUM }), setUp({ CHROMIUM, CI: 'true' })];
  assert.equal(atHome.status, 0);
  assert.match(atHome.stdout, /will be skipped.*apt-get install chromium/);
  assert.equal(underCi.status, 1);
  assert.match(underCi.stderr, /need a browser/);
});

test(
  'the set-up installs the browser where apt can',
  { skip: process.platform !== 'linux' && 'apt is for Linux' },
  () => {
    const PATH = temporaryFolder();
    const script = (name, text) =>
      writeFileSync(join(PATH, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    script('apt-get', `case "$*" in install*chromium*) : > "${PATH}/chromium" ;; esac`);
    script('sudo', 'shift; exec "$@"');
    symlinkSync('/usr/bin/env', join(PATH, 'env'));
    assert.equal(setUp({ PATH }).stdout.trim().split('\n').at(-1), join(PATH, 'chromium'));
  },
);
