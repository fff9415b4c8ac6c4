/** An engine behind HTTP and a WebSocket. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WebSocketServer } from 'ws';
import { messageOf, SluiceError } from '../../streams/errors.js';
import type { Engine } from '../engine/engine.js';
import { Connection } from './connection.js';
import { Exchange } from './exchange.js';
import { dispatch, ROUTES, type Routes } from './routes.js';

export interface ServerOptions {
  host?: string;
  /** 0 picks a free one. */
  port?: number;
  /** Beside the usual ones. */
  routes?: Routes;
}

export interface Server {
  /** `http://HOST:PORT` */
  readonly url: string;
  /** Leaves the engine open. */
  close(): Promise<void>;
}

export const DEFAULT_HOST = '127.0.0.1';
export const DEFAULT_PORT = 7400;
const GOING_AWAY = 1001;
const CLOSING_GRACE_MS = 1000;

export async function startServer(
  engine: Engine,
  { host = DEFAULT_HOST, port = DEFAULT_PORT, routes }: ServerOptions = {},
): Promise<Server> {
  const allRoutes = { ...ROUTES, ...routes };
  // A feed may go on for ever, and a query in a URL may be long.
  const http = createServer({ requestTimeout: 0, maxHeaderSize: 1 << 20 }, (request, response) => {
    const exchange = new Exchange(request, response);
    dispatch(allRoutes, exchange, engine).catch((error: unknown) => exchange.fail(error));
  });
  const sockets = new WebSocketServer({ noServer: true, path: '/ws' });
  http.on('upgrade', (request, socket, head) => {
    sockets.handleUpgrade(request, socket, head, (webSocket) => new Connection(webSocket, engine));
  });
  await once(http.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    const reason =
      error.code === 'EADDRINUSE'
        ? 'the port is in use; pick another with --port'
        : messageOf(error);
    throw new SluiceError('connection', `Cannot listen on ${host}:${port}: ${reason}`);
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(http.address() as AddressInfo).port}`,
    async close() {
      for (const socket of sockets.clients) socket.close(GOING_AWAY, 'The server is closing');
      const impatience = setTimeout(() => {
        http.closeAllConnections();
        for (const socket of sockets.clients) socket.terminate();
      }, CLOSING_GRACE_MS);
      await new Promise((resolve) => http.close(resolve));
      clearTimeout(impatience);
    },
  };
}
