/** Nodes of a cluster in this process, and a look at its stream. */
import { connect as connectSocket, createServer } from 'node:net';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { Sluice } from 'sluice-rdf';
import { joinCluster } from '#src/cluster/join.js';
import { startNats } from './nats.js';

export async function nodeOf(t, url, options = {}) {
  const db = await Sluice.open(options);
  t.after(() => db.close());
  await joinCluster(db.engine, { url, ...options });
  return db;
}

export async function managerOf(t, url) {
  const connection = await connect({ servers: url.split(','), reconnectTimeWait: 100 });
  t.after(() => connection.close());
  return jetstreamManager(connection);
}

/** Gives the first result that is truthy. The test's own timeout ends a wait in vain. */
export async function eventually(t, look) {
  for (; ; await sleep(20, undefined, { signal: t.signal })) {
    const result = await look();
    if (result) return result;
  }
}

export function levelled(t, nodes) {
  const versions = () => new Set(nodes.map((db) => db.status().version));
  return eventually(t, () => versions().size === 1);
}

/** One NATS server, reached directly or by a line that can fail. */
export async function natsWithLine(t) {
  const { url, servers } = await startNats(t);
  const [line, manager] = [await lineTo(t, servers[0].port), await managerOf(t, url)];
  return { url, line, streamState: async () => (await manager.streams.info('sluice')).state };
}

/** A way to one NATS server that can be cut, or made to swallow the server's answers. */
async function lineTo(t, port) {
  const sockets = new Set();
  const line = {
    isCut: false,
    isDeaf: false,
    cut() {
      line.isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    mend() {
      line.isCut = line.isDeaf = false;
    },
  };
  const server = createServer((near) => {
    if (line.isCut) return near.destroy();
    const far = connectSocket(port, '127.0.0.1');
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket.on('error', () => {}).on('close', () => other.destroy()));
    }
    near.pipe(far).on('data', (bytes) => line.isDeaf || near.write(bytes));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  server.unref();
  t.after(() => void server.close());
  return Object.assign(line, { url: `nats://127.0.0.1:${server.address().port}` });
}
