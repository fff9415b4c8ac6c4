/**
 * The NATS client takes all listeners off a socket between the steps of a handshake and when it
 * closes. An error that comes just then, as when the server hangs up, would end the process.
 */
import type { Socket } from 'node:net';

const ignore = (): void => {};
let guarded: Promise<void> | undefined;

/** The client still learns of a broken socket, by its closing. */
export function guardNatsSockets(): Promise<void> {
  return (guarded ??= import('@nats-io/transport-node/lib/node_transport.js').then(
    ({ NodeTransport: { prototype } }) => {
      // The first sees the socket as it was dialed, and the second as TLS has wrapped it.
      for (const name of ['peekInfo', 'setupHandlers'] as const) {
        const step: () => unknown = Reflect.get(prototype, name);
        Object.assign(prototype, {
          [name](this: typeof prototype): unknown {
            keepErrorListener(this.socket);
            return step.call(this);
          },
        });
      }
    },
  ));
}

function keepErrorListener(socket: Socket): void {
  const removeAll = socket.removeAllListeners.bind(socket);
  socket.removeAllListeners = (...event: [(string | symbol)?]): Socket =>
    removeAll(...event).on('error', ignore);
}
