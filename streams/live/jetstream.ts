/**
 * The messages of a NATS JetStream subject, each a document, from the first that its stream keeps.
 *
 * The consumer is durable and has one message out at a time, acknowledged once committed. So the
 * order holds, a restart goes on where it was, and readers that share its name share the messages.
 */
import { hostname } from 'node:os';
import { unescape } from 'node:querystring';
import type { Consumer, JsMsg } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Observable } from 'rxjs';
import { SluiceError } from '../errors.js';
import { connectToNats, natsUrls, type NatsSecurity } from '../nats-connection.js';
import type { Batch } from '../pacing.js';
import { Backoff } from './backoff.js';
import { digestOf } from './bookmarks.js';
import { fromMessages } from './documents.js';
import { displayName, type SourceOptions } from './options.js';

export interface JetStreamOptions extends SourceOptions {
  nats?: NatsSecurity;
}

/** How long a message stays with a reader that has died. */
const ACK_WAIT_MS = 5000;

/** `nats://[USER:PASSWORD@]HOST[:PORT]/SUBJECT[?durable=NAME]`, or `tls:`. It never completes. */
export function fromJetStream(
  url: string | URL,
  options: JetStreamOptions = {},
): Observable<Batch> {
  const name = displayName(String(url));
  return fromMessages(async function* (signal) {
    const urls = natsUrls(String(url));
    const subject = unescape(urls[0].pathname.slice(1));
    if (!/^\S+$/.test(subject)) {
      throw new SluiceError('invalid', `${name} names no subject; write nats://HOST/SUBJECT`);
    }
    const own = `sluice-${digestOf(hostname(), subject, options.consumer ?? process.cwd())}`;
    const durable = urls[0].searchParams.get('durable') ?? own;
    if (!/^[\w-]+$/.test(durable)) {
      throw new SluiceError('invalid', 'A durable name has only letters, digits, - and _');
    }
    const backoff = new Backoff(name, options, signal);
    for (let committed: JsMsg | undefined; ;) {
      let connection: NatsConnection | undefined;
      try {
        connection = await connectToNats(urls, options.nats);
        const consumer = await consumerOf(connection, subject, durable.slice(0, 64));
        for await (const message of acknowledged(consumer, connection, signal)) {
          // Acknowledgements can be lost. The time tells such a repeat from a stream made anew.
          if (committed && message.seq <= committed.seq && message.time <= committed.time) continue;
          const format = message.headers?.get('Content-Type') || undefined;
          yield { data: message.data, format, label: `${name}, message ${message.seq}` };
          committed = message;
          backoff.succeeded();
        }
        throw new Error('the connection closed');
      } catch (error) {
        await connection?.close();
        const isPassing = error instanceof SluiceError && error.code === 'connection';
        await backoff.after(isPassing ? new Error(error.message) : error);
      } finally {
        await connection?.close();
      }
    }
  }, options);
}

async function consumerOf(
  connection: NatsConnection,
  subject: string,
  durable: string,
): Promise<Consumer> {
  const { AckPolicy, jetstreamManager } = await import('@nats-io/jetstream');
  const manager = await jetstreamManager(connection);
  const [stream] = await manager.streams.names(subject).next();
  if (!stream) throw new Error('no JetStream stream has this subject');
  const info = await manager.consumers.add(stream, {
    durable_name: durable,
    filter_subject: subject,
    ack_policy: AckPolicy.Explicit,
    ack_wait: ACK_WAIT_MS * 1e6,
    max_ack_pending: 1,
  });
  return manager.jetstream().consumers.getConsumerFromInfo(info);
}

/** Asking for the next message acknowledges the last. */
async function* acknowledged(
  consumer: Consumer,
  connection: NatsConnection,
  signal: AbortSignal,
): AsyncGenerator<JsMsg> {
  const messages = await consumer.consume({
    max_messages: 2,
    abort_on_missing_resource: true,
    idle_heartbeat: 2000,
  });
  let current: JsMsg | undefined;
  const reassuring = setInterval(
    () => connection.isClosed() || current?.working(),
    ACK_WAIT_MS / 4,
  );
  const stop = (): void => void messages.stop();
  signal.addEventListener('abort', stop);
  try {
    signal.throwIfAborted();
    for await (current of messages) {
      yield current;
      await current.ackAck();
    }
  } finally {
    clearInterval(reassuring);
    signal.removeEventListener('abort', stop);
    stop();
  }
}
