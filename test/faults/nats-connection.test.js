import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connectToNats, natsUrls } from '#streams/nats-connection.js';
import { NEEDS_NATS, startNats } from '../support/nats.js';

for (const when of ['at first', 'after a reconnection']) {
  test(`closing just as the server hangs up throws nothing (${when})`, NEEDS_NATS, async (t) => {
    const connection = await connectToNats(natsUrls((await startNats(t)).url));
    if (when !== 'at first') {
      void connection.reconnect();
      for await (const { type } of connection.status()) if (type === 'reconnect') break;
    }
    // What Node does to a socket whose other side has closed.
    const socket = connection.protocol.transport.socket.end();
    connection.publish('late');
    await Promise.resolve();
    await connection.close();
    await nextTurn();
    assert.equal(socket.errored.code, 'ERR_STREAM_WRITE_AFTER_END');
  });
}
