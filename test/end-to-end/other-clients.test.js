/** Tools that people already have, against a running server and against the library. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { peersAreInstalled, requirePeer } from '../../bench/peers/index.js';
import { serverWith } from '../support/servers.js';
import { PREFIXES, storeWith } from '../support/stores.js';

const options =
  peersAreInstalled() || process.env.CI ? {} : { skip: 'run "npm ci" in bench/peers' };
const NAMES = `${PREFIXES} SELECT ?name { :ann :knows ?who . ?who :name ?name } ORDER BY ?name`;
const DATA = ':ann :knows :bob, :cy . :bob :name "Bob" .';
const ADD_CY = `${PREFIXES} INSERT DATA { :cy :name "Cy"@en }`;

async function namesBy(engine, source) {
  const bindings = await (await engine.queryBindings(NAMES, { sources: [source] })).toArray();
  return bindings.map((row) => row.get('name').value);
}

test(
  'Comunica queries and updates a server, and reads the library as an RDF/JS source',
  options,
  async (t) => {
    const engine = new (requirePeer('@comunica/query-sparql').QueryEngine)();
    const endpoint = { type: 'sparql', value: `${(await serverWith(t, DATA)).url}/sparql` };
    assert.deepEqual(await namesBy(engine, endpoint), ['Bob']);
    await engine.queryVoid(ADD_CY, { sources: [endpoint], destination: endpoint });
    await engine.invalidateHttpCache();
    assert.deepEqual(await namesBy(engine, endpoint.value), ['Bob', 'Cy']);
    assert.deepEqual(await namesBy(engine, await storeWith(t, DATA)), ['Bob']);
  },
);

test('fetch-sparql-endpoint selects, asks, constructs and updates', options, async (t) => {
  const { SparqlEndpointFetcher } = requirePeer('fetch-sparql-endpoint');
  const endpoint = `${(await serverWith(t, DATA)).url}/sparql`;
  await new SparqlEndpointFetcher().fetchUpdate(endpoint, ADD_CY);
  for (const method of ['GET', 'POST']) {
    const fetcher = new SparqlEndpointFetcher({ method });
    const rows = await (await fetcher.fetchBindings(endpoint, NAMES)).toArray();
    assert.deepEqual(
      rows.map(({ name }) => [name.value, name.language]),
      [
        ['Bob', ''],
        ['Cy', 'en'],
      ],
    );
    assert.equal(await fetcher.fetchAsk(endpoint, `${PREFIXES} ASK { :cy :name ?name }`), true);
    assert.equal(
      (await (await fetcher.fetchTriples(endpoint, 'CONSTRUCT WHERE { ?s ?p ?o }')).toArray())
        .length,
      4,
    );
  }
});
