import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { serverWith, sluice } from '../support/servers.js';
import { PREFIXES, temporaryFolder } from '../support/stores.js';

const DATA = `:a :knows :b ; :name "Ann" . :b :knows :c ; :name "Bob" . :c :knows :a, :d . :d :name "Dee" .`;
const QUERY = `${PREFIXES} SELECT ?x ?name {
  ?x :knows ?y . ?y :knows ?z . ?z :knows ?x FILTER(?x != ?y) OPTIONAL { ?x :name ?name } }`;
const nodesOf = (node) => [node, ...node.inputs.flatMap(nodesOf)];

test('the library and the route give the plan, and with analyze what it did', async (t) => {
  const { db, url } = await serverWith(t, DATA);
  const get = (parameters) => fetch(`${url}/explain?${new URLSearchParams(parameters)}`);
  const planned = await (await get({ query: QUERY })).json();
  assert.deepEqual(planned.stages, ['estimate', 'exact']);
  assert.equal(planned.estimate.rows, 3);
  assert.ok(nodesOf(planned.plan).every((node) => !('actualRows' in node)));
  const { actual, plan } = await db.explain(QUERY, { analyze: true });
  const node = (name) => nodesOf(plan).find(({ operator }) => operator === name);
  assert.deepEqual(
    [actual.rows, node('optional').actualRows, node('optional').inputs[1].actualRows],
    [3, 3, 2],
  );
  assert.deepEqual([node('intersect').estimatedRows, node('intersect').actualRows], [3, 3]);
  assert.equal((await (await get({ query: QUERY, analyze: true })).json()).actual.rows, 3);
  for (const [parameters, cause] of [
    [{ query: QUERY, analyze: 'yes' }, /true or false/],
    [{}, /"query"/],
  ]) {
    const response = await get(parameters);
    assert.equal(response.status, 400);
    assert.match((await response.json()).error.message, cause);
  }
});

test('the command prints the tree, for files and for a server, and keeps escapes out of it', async (t) => {
  const file = join(temporaryFolder(), 'people.ttl');
  writeFileSync(file, PREFIXES + DATA);
  const { stdout } = await sluice(t, ['explain', QUERY, file]);
  assert.match(stdout, /^Estimated +Actual +ms +Plan\n +3 +3 +[\d.]+ +select\n/);
  assert.match(stdout, /3 +3 .*└─ intersect {2}\?. :knows \?. \. \?. :knows \?./);
  assert.match(stdout, /FILTER\(\?x != \?y\)/);
  assert.match(stdout, /\nStages: estimate, exact\n/);
  const { url } = await serverWith(t, DATA);
  const remote = await sluice(t, [
    'explain',
    'ASK { ?s ?p "\u001b[2J" }',
    '--server',
    url,
    '--estimate-only',
  ]);
  assert.match(remote.stdout, /^Estimated +Plan\n +0 +ask\n/);
  assert.ok(!remote.stdout.includes('\u001b'));
});
