/** Tools for watching a server from the outside. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeldAnswer } from '#src/live/held-answer.js';
import { keyOfJson } from '#src/rdf/spellings.js';
import { PREFIXES } from './stores.js';

export async function eventually(condition, patienceMs = 30_000) {
  const deadline = Date.now() + patienceMs;
  while (!(await condition())) {
    assert.ok(Date.now() < deadline, `This never held: ${condition}`);
    await sleep(10);
  }
}

/** By `node:http`, which lets any header be set. The response is not read. */
export async function open(url, { body, ...options } = {}, send = request) {
  const method = body === undefined ? 'GET' : 'POST';
  const [response] = await once(
    send(url, { method, agent: false, ...options }).end(body),
    'response',
  );
  return response.on('error', () => {});
}

export async function call(...args) {
  const response = await open(...args);
  const text = Buffer.concat(await response.toArray()).toString();
  const json = /json/.test(response.headers['content-type']) ? JSON.parse(text) : undefined;
  return { status: response.statusCode, headers: response.headers, text, json };
}

const posting = (kind) => (url, text, headers) =>
  call(`${url}/sparql`, {
    body: PREFIXES + text,
    headers: { 'content-type': `application/sparql-${kind}`, ...headers },
  });
export const postQuery = posting('query');
export const postUpdate = posting('update');

/** The samples of `/metrics`, by name and labels, without `sluice_`. */
export async function metricsOf(url) {
  const { text } = await call(`${url}/metrics`);
  return Object.fromEntries(
    [...text.matchAll(/^sluice_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
}

/** Subscribes on a client of `socketTo`, and waits until it is up to date. */
export async function subscribed(client, id, query, options) {
  client.send({ type: 'subscribe', id, query: PREFIXES + query, stages: 'none', ...options });
  return client.sync();
}

export const messagesOf = (client, id, type) =>
  client.messages.filter((message) => message.id === id && (!type || message.type === type));

/** The rows that these messages add up to, each as its values. It fails on a gap between versions. */
export function replay(messages) {
  const answer = new HeldAnswer(keyOfJson);
  let version;
  for (const message of messages) {
    assert.notEqual(message.type, 'error', message.message);
    if (message.type === 'delta')
      assert.ok(message.from >= version && message.version > message.from);
    if (answer.apply(message)) version = message.version;
  }
  return valuesOf(answer.rows);
}

export const valuesOf = (rows) =>
  rows.map((row) =>
    Object.keys(row)
      .sort()
      .map((name) => row[name].value.replace('http://e/', ''))
      .join(' '),
  );
