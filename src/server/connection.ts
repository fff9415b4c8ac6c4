/** One WebSocket: its requests, which take effect in the order sent, and its subscriptions. */
import type { RawData, WebSocket } from 'ws';
import { SluiceError } from '../../streams/errors.js';
import { fromText } from '../../streams/sources.js';
import type { Engine } from '../engine/engine.js';
import type { Standing } from '../live/subscriber.js';
import {
  errorBody,
  type ClientMessage,
  type MessageId,
  type ServerMessage,
  type SubscribeMessage,
} from '../protocol/messages.js';
import { idOf, parseFrame, readMessage, typeOf } from '../protocol/read-message.js';
import { readKeep } from '../protocol/read-term.js';
import { parseQuery, parseUpdate } from '../sparql/parse.js';

/** Reading stops while this many requests wait, and rows wait while this many bytes are unsent. */
const MOST_WAITING = 64;
const MOST_UNSENT_BYTES = 1 << 20;

export class Connection {
  private readonly subscriptions = new Map<MessageId, Standing>();
  private requests: Promise<void> = Promise.resolve();
  private waiting = 0;
  private unsent = 0;
  private drained: (() => void)[] = [];

  constructor(
    private readonly socket: WebSocket,
    private readonly engine: Engine,
  ) {
    socket.on('message', (data) => this.enqueue(data));
    // A protocol error closes the socket, and there is nobody left to tell.
    socket.on('error', () => {});
    socket.on('close', () => {
      for (const subscription of this.subscriptions.values()) subscription.stop();
    });
  }

  private enqueue(data: RawData): void {
    if (++this.waiting === MOST_WAITING) this.socket.pause();
    this.requests = this.requests.then(async () => {
      let frame: Record<string, unknown> = {};
      try {
        frame = parseFrame((data as Buffer).toString());
        await this.handle(readMessage(frame));
      } catch (error) {
        this.send({ type: 'error', id: idOf(frame), request: typeOf(frame), ...errorBody(error) });
      }
      if (--this.waiting < MOST_WAITING && this.socket.isPaused) this.socket.resume();
    });
  }

  private async handle(message: ClientMessage): Promise<void> {
    const { engine } = this;
    if (message.type === 'auth') return;
    const { id } = message;
    switch (message.type) {
      case 'subscribe':
        return this.subscribe(message);
      case 'refine': {
        const subscription = this.subscriptions.get(id);
        if (!subscription)
          throw new SluiceError('not-found', `No subscription has the id ${JSON.stringify(id)}`);
        return subscription.refine({
          until: message.until,
          keep: message.keep && readKeep(message.keep),
        });
      }
      case 'unsubscribe':
        this.subscriptions.get(id)?.stop();
        this.subscriptions.delete(id);
        return this.send({ type: 'unsubscribed', id });
      case 'feed':
        return this.send({
          type: 'ack',
          id,
          ...(await engine.feed(fromText(message.data, { ...message, atomic: true }), message)),
        });
      case 'update':
        return this.send({
          type: 'ack',
          id,
          ...(await engine.update(parseUpdate(message.update, message.base))),
        });
      case 'sync':
        return this.sync(id);
    }
  }

  private subscribe({ id, query, base, ...options }: SubscribeMessage): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    if (this.subscriptions.has(id))
      throw new SluiceError('invalid', `The id ${JSON.stringify(id)} is in use by a subscription`);
    const subscription = this.engine.subscribe(parseQuery(query, base), options, {
      terms: this.engine.jsonTerms,
      next: ({ type, ...event }) => this.send({ type, id, ...event } as ServerMessage),
      end: (error = new SluiceError('closed', 'The server is closing')) => {
        this.subscriptions.delete(id);
        this.send({ type: 'error', id, ...errorBody(error) });
      },
      ready: () =>
        this.unsent > MOST_UNSENT_BYTES
          ? new Promise((resolve) => this.drained.push(resolve))
          : undefined,
    });
    this.subscriptions.set(id, subscription);
  }

  /** It does not hold up later requests, or a slow query could not be unsubscribed from. */
  private sync(id: MessageId): void {
    const { version } = this.engine.store.head;
    const owed = [...this.subscriptions.values()].flatMap(
      (subscription) => subscription.caughtUp() ?? [],
    );
    void Promise.all(owed).then(() => this.send({ type: 'synced', id, version }));
  }

  private send(message: ServerMessage): void {
    const text = JSON.stringify(message);
    this.unsent += text.length;
    this.socket.send(text, () => {
      this.unsent -= text.length;
      if (this.unsent <= MOST_UNSENT_BYTES) for (const resume of this.drained.splice(0)) resume();
    });
  }
}
