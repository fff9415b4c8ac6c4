import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { HeldAnswer } from '#src/live/held-answer.js';
import { serverWith, socketTo } from '../support/servers.js';
import { needs, shared } from '../support/shared-data.js';
import { readEvents, recount, STREAM, VEHICLES, WEEK } from '../support/traffic.js';

test('a week of traffic in one request equals a recount at every move', needs(WEEK), async (t) => {
  const { url } = await serverWith(t);
  const client = await socketTo(t, url);
  client.send({ type: 'subscribe', id: 'q', query: VEHICLES });
  await client.sync();
  const request = {
    method: 'POST',
    headers: { 'content-type': 'application/trig' },
    body: readFileSync(shared(WEEK)),
  };
  const { events, late } = await (
    await fetch(`${url}/feed?stream=${encodeURIComponent(STREAM)}`, request)
  ).json();
  await client.sync();
  assert.deepEqual([events, late], [42_133, 0]);

  const answer = new HeldAnswer(JSON.stringify);
  const moves = client.messages.flatMap((message) => {
    if (!answer.apply(message) || !message.window) return [];
    return {
      end: message.window.end,
      lines: answer.rows.map(({ sensor, total }) => `${sensor.value} ${total.value}`).sort(),
    };
  });
  assert.ok(moves.length > 600);
  assert.deepEqual(moves, recount(readEvents()));
});
