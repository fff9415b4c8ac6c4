/** A SPARQL endpoint over one kept-alive connection, and answers in a form that engines can be compared by. */
import { Agent, request } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';

const agent = new Agent({ keepAlive: true });

/** `body` is text or a stream. Gives the whole response as bytes. */
export function send(url, headers = {}, body = undefined) {
  return new Promise((resolve, reject) => {
    const outgoing = request(
      url,
      { method: body ? 'POST' : 'GET', headers, agent },
      async (response) => {
        const chunks = [];
        response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
        if (response.statusCode >= 300) reject(new Error(`${url}: ${await buffer(response)}`));
        else response.on('end', () => resolve(Buffer.concat(chunks)));
      },
    ).on('error', reject);
    if (body instanceof Readable) body.pipe(outgoing);
    else outgoing.end(body);
  });
}

export const ask = (endpoint, query) =>
  send(
    endpoint,
    {
      'content-type': 'application/x-www-form-urlencoded',
      accept: 'application/sparql-results+json',
    },
    `query=${encodeURIComponent(query)}`,
  );

/** Sorted lines. Engines differ in blank labels and in how they spell numbers, so those are left out. */
export function comparable(json) {
  const spell = ({ type, value, datatype }) =>
    type === 'bnode' ? '_' : datatype && !isNaN(value) ? Number(value).toPrecision(5) : value;
  const line = (row) =>
    Object.keys(row)
      .sort()
      .map((name) => `${name}=${spell(row[name])}`)
      .join(' ');
  return JSON.parse(json).results.bindings.map(line).sort();
}
