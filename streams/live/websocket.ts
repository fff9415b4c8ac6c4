/** The messages of a WebSocket, each a document. It has no way to ask for what it has missed. */
import { on } from 'node:events';
import type { Observable } from 'rxjs';
import { overLimit, readLimits } from '../limits.js';
import type { Batch } from '../pacing.js';
import { Backoff } from './backoff.js';
import { fromMessages } from './documents.js';
import { displayName, type SourceOptions } from './options.js';

const NORMAL_CLOSURE = 1000;
const HANDSHAKE_MS = 10_000;
const KEEP_ALIVE_MS = 15_000;
/** With this many messages waiting, the socket is not read. */
const WAITING_MESSAGES = 16;

/** It completes when the server closes with code 1000, unless it is to `follow`. */
export function fromWebSocket(url: string | URL, options: SourceOptions = {}): Observable<Batch> {
  const name = displayName(String(url));
  return fromMessages(async function* (signal) {
    const { WebSocket } = await import('ws');
    const backoff = new Backoff(name, options, signal);
    const limits = readLimits(options.limits);
    for (let count = 0; ;) {
      const maxPayload = Math.min(limits.transactionBytes, 2 ** 31 - 1);
      const socket = new WebSocket(url, { maxPayload, handshakeTimeout: HANDSHAKE_MS });
      let closure = 0;
      socket
        .on('error', () => {})
        .on('upgrade', (response) => response.socket.setKeepAlive(true, KEEP_ALIVE_MS))
        .on('unexpected-response', (_, { statusCode }) =>
          socket.emit('error', backoff.forStatus(statusCode!)),
        )
        .on('close', (code) => (closure = code));
      let failure: unknown;
      try {
        const pace = { signal, close: ['close'], highWaterMark: WAITING_MESSAGES };
        for await (const [data] of on(socket, 'message', pace) as AsyncIterable<[Buffer]>) {
          backoff.succeeded();
          yield { data, label: `${name}, message ${++count}` };
        }
        if (closure === NORMAL_CLOSURE && !options.follow) return;
        failure = new Error(`the connection closed with code ${closure}`);
      } catch (error) {
        const isLarge = (error as NodeJS.ErrnoException).code?.endsWith('MESSAGE_LENGTH');
        failure = isLarge ? overLimit('transactionBytes', limits, `A message of ${name}`) : error;
      } finally {
        socket.terminate();
      }
      await backoff.after(failure);
    }
  }, options);
}
