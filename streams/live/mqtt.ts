/**
 * The messages of an MQTT topic, each a document, at quality of service 1.
 *
 * The session is persistent and a message is acknowledged only once committed, so the broker
 * keeps, and sends again, whatever a lost connection or a restart would have missed.
 */
import { EventEmitter, on } from 'node:events';
import { hostname } from 'node:os';
import type { IPublishPacket } from 'mqtt';
import type { Observable } from 'rxjs';
import { SluiceError } from '../errors.js';
import { overLimit, readLimits } from '../limits.js';
import type { Batch } from '../pacing.js';
import { Backoff } from './backoff.js';
import { digestOf } from './bookmarks.js';
import { fromMessages } from './documents.js';
import { displayName, type SourceOptions } from './options.js';

/** Not by `URL`, which would take the wildcard `#` for a fragment. */
const LOCATION = /^([^/]+\/\/[^/?#]+)\/([^?]+)(?:\?(.*))?$/s;
/** A wrong protocol version, client id, password or right: asking again will not help. */
const REFUSALS = [1, 2, 4, 5];

interface Subscription {
  broker: string;
  topic: string;
  clientId: string;
}

/** `mqtt://[USER:PASSWORD@]HOST[:PORT]/TOPIC[?clientId=ID]`, or `mqtts:`. It never completes. */
export function fromMqtt(url: string | URL, options: SourceOptions = {}): Observable<Batch> {
  const name = displayName(String(url));
  return fromMessages(async function* (signal) {
    const subscription = subscriptionOf(String(url), options);
    const backoff = new Backoff(name, options, signal);
    const limits = readLimits(options.limits);
    for (let count = 0; ;) {
      try {
        for await (const { payload, topic } of connection(subscription, backoff, signal)) {
          const label = `${displayName(subscription.broker)}/${topic}, message ${++count}`;
          if (payload.length <= limits.transactionBytes) yield { data: payload, label };
          else {
            const error = overLimit('transactionBytes', limits, label);
            if (!options.onInvalid) throw error;
            options.onInvalid(error);
          }
          backoff.succeeded();
        }
      } catch (error) {
        await backoff.after(error);
      }
    }
  }, options);
}

function subscriptionOf(url: string, { consumer = process.cwd() }: SourceOptions): Subscription {
  const [, broker, path, query] = LOCATION.exec(url) ?? [];
  if (!broker)
    throw new SluiceError('invalid', `${displayName(url)} names no topic; write mqtt://HOST/TOPIC`);
  const topic = decodeURIComponent(path);
  // The same after a restart, and within the 23 characters that every broker takes.
  const own = `sluice${digestOf(hostname(), topic, consumer).slice(0, 17)}`;
  return { broker, topic, clientId: new URLSearchParams(query).get('clientId') ?? own };
}

/** Asking for the next packet acknowledges the last. It ends only by an error. */
async function* connection(
  { broker, topic, clientId }: Subscription,
  backoff: Backoff,
  signal: AbortSignal,
): AsyncGenerator<IPublishPacket> {
  const { connect } = (await import('mqtt')).default;
  const inbox = new EventEmitter().on('error', () => {});
  const packets = on(inbox, 'packet', { signal }) as AsyncIterable<[IPublishPacket, () => void]>;
  const fail = (error: Error): void => void inbox.emit('error', error);
  const client = connect(broker, {
    clientId,
    clean: false,
    reconnectPeriod: 0,
    resubscribe: false,
  });
  // The client reads no further until `acknowledge` is called, which holds the broker back.
  client.handleMessage = (packet, acknowledge) => void inbox.emit('packet', packet, acknowledge);
  client.on('close', () => fail(new Error('the connection closed')));
  client.on('error', (error) => {
    const isRefusal = 'code' in error && REFUSALS.includes(error.code);
    fail(isRefusal ? backoff.fatal(error.message) : error);
  });
  client.on('connect', () =>
    client.subscribe(topic, { qos: 1 }, (error) => {
      if (error && client.connected) fail(backoff.fatal(error.message));
    }),
  );
  try {
    for await (const [packet, acknowledge] of packets) {
      yield packet;
      acknowledge();
    }
  } finally {
    client.end(true);
  }
}
