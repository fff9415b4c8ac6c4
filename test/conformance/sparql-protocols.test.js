/** The W3C suites for the SPARQL Protocol and the Graph Store Protocol, against a running server. */
import assert from 'node:assert/strict';
import { STATUS_CODES } from 'node:http';
import { test } from 'node:test';
import { Parser } from 'n3';
import { serverWith } from '../support/servers.js';
import { needs } from '../support/shared-data.js';
import { datasetOf, entriesOf, Resource, SUITES } from '../support/w3c/sparql-manifests.js';
import { assertSameRows, tripleRows } from '../support/w3c/sparql-results.js';

const headersOf = (message) =>
  Object.fromEntries(
    message
      .list('headers')
      .map((header) => [header.one('fieldName').value, header.one('fieldValue').value]),
  );
const triplesOf = (text) => tripleRows(new Parser().parse(text));

async function checkResponse(expected, response, localize) {
  const { status, headers } = response;
  const body = await response.text();
  const names = [STATUS_CODES[status].replaceAll(' ', ''), `StatusCode${String(status)[0]}xx`];
  assert.ok(
    expected.all('expectedStatus').some(({ name }) => names.includes(name)),
    `status ${status}: ${body}`,
  );
  for (const [name, value] of Object.entries(headersOf(expected)))
    assert.equal(headers.get(name), value);
  const format = expected.one('expectedFormat')?.value;
  if (format)
    assert.match(headers.get('content-type'), format === 'RDF' ? /turtle/ : /sparql-results\+json/);
  if (expected.one('expectedBoolean'))
    assert.equal(String(JSON.parse(body).boolean), expected.one('expectedBoolean').value);
  if (expected.one('body'))
    assertSameRows(triplesOf(body), triplesOf(localize(expected.one('body').one('chars').value)));
}

for (const [name, count] of [
  ['protocol', 34],
  ['graph-store-protocol', 13],
]) {
  test(`the W3C ${name} suite`, needs(SUITES), async (suite) => {
    const entries = entriesOf(`sparql11/${name}/manifest.ttl`);
    assert.ok(entries.length >= count);
    for (const entry of entries) {
      await suite.test(entry.id, async (t) => {
        const { db, url } = await serverWith(t);
        await db.feed(datasetOf(entry));
        let location;
        const localize = (text) =>
          text
            .replace(/^\/sparql\//, '/sparql')
            .replace(/^\/gsp/, '/store')
            .replaceAll('http://www.example/gsp', `${url}/store`)
            .replaceAll(
              encodeURIComponent('http://www.example/gsp'),
              encodeURIComponent(`${url}/store`),
            )
            .replaceAll('$LOCATION$', location);
        for (const request of entry.one('action').list('requests')) {
          const body = request.one('body');
          const encoding = body?.one('characterEncoding').value === 'UTF-16' ? 'utf16le' : 'utf8';
          const response = await fetch(url + localize(request.one('absolutePath').value), {
            method: request.one('methodName').value,
            headers: headersOf(request),
            body: body && Buffer.from(localize(body.one('chars').value), encoding),
          });
          await checkResponse(request.one('resp'), response, localize);
          location = response.headers.get('location') ?? location;
        }
      });
    }
  });
}

test('the service description names the endpoint and its languages', async (t) => {
  const { url } = await serverWith(t, '', { unionDefaultGraph: true });
  const service = Resource.ofType(
    new Parser().parse(await (await fetch(`${url}/sparql`)).text()),
    'Service',
  );
  assert.equal(service.one('endpoint').value, `${url}/sparql`);
  assert.deepEqual(
    service.all('supportedLanguage').map(({ name }) => name),
    ['SPARQL11Query', 'SPARQL11Update'],
  );
  assert.equal(service.one('feature').name, 'UnionDefaultGraph');
});
