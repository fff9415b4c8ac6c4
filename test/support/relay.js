import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';

/**
 * Stands between a client and a server's socket, to break the connection at a chosen message.
 * `sent` lists what clients sent.
 */
export async function relayTo(t, url) {
  const listener = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(listener, 'listening');
  const relay = {
    url: `http://127.0.0.1:${listener.address().port}`,
    target: url,
    sent: [],
    /** While set, connections are dropped as they come. */
    down: false,
    /** The first message from the server that passes this test is lost with the connection. */
    cutAt: undefined,
    cut() {
      for (const socket of listener.clients) socket.terminate();
    },
    /** The connections stay up, and carry nothing more. */
    freeze() {
      for (const socket of listener.clients) socket.frozen = true;
    },
  };
  listener.on('connection', (near) => {
    if (relay.down) return near.terminate();
    const far = new WebSocket(`${relay.target.replace('http', 'ws')}/ws`);
    const opened = new Promise((resolve) => far.on('open', resolve));
    near.on('message', (data) => {
      relay.sent.push(JSON.parse(data));
      opened.then(() => near.frozen || far.send(String(data)));
    });
    far.on('message', (data) => {
      if (!relay.cutAt?.(JSON.parse(data))) return near.frozen || near.send(String(data));
      relay.cutAt = undefined;
      // After what was sent before it has gone out.
      near.close();
    });
    near.on('error', () => {}).on('close', () => far.terminate());
    far.on('error', () => {}).on('close', () => near.close());
  });
  t.after(() => {
    relay.cut();
    listener.close();
  });
  return relay;
}
