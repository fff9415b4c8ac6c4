/** Server-sent events, each a document. A new connection asks for those after the last committed. */
import type { EventSourceMessage } from 'eventsource-parser';
import type { Observable } from 'rxjs';
import { findFormat } from '../formats.js';
import { overLimit, readLimits } from '../limits.js';
import type { Batch } from '../pacing.js';
import { LONGEST_TIMER_MS } from '../timers.js';
import { Backoff } from './backoff.js';
import { Bookmark } from './bookmarks.js';
import { fromMessages, type Message } from './documents.js';
import { bodyOf, HttpClient } from './http-client.js';
import { displayName, type SourceOptions } from './options.js';

export const EVENT_STREAM = 'text/event-stream';
const KEEP_ALIVE = /^(ping|heartbeat|keep-?alive)$/i;

/** It completes when the server answers 204. An event's type may name its format. */
export function fromEvents(url: string | URL, options: SourceOptions = {}): Observable<Batch> {
  return fromMessages((signal) => {
    const backoff = new Backoff(displayName(String(url)), options, signal);
    const client = new HttpClient(String(url), backoff, signal);
    return new ServerEvents(String(url), client, options).messages();
  }, options);
}

export class ServerEvents {
  private readonly bookmark: Bookmark<string>;
  private lastId?: string;
  private retryMs = 0;
  private count = 0;

  constructor(
    private readonly url: string,
    private readonly client: HttpClient,
    private readonly options: SourceOptions,
  ) {
    this.bookmark = new Bookmark(`events of ${url}`, options);
    this.lastId = this.bookmark.load();
  }

  get headers(): Record<string, string> {
    return this.lastId ? { 'last-event-id': this.lastId } : {};
  }

  async *messages(first?: Response): AsyncGenerator<Message> {
    const { client } = this;
    for (let given = first; ; given = undefined) {
      const response = given ?? (await client.get({ accept: EVENT_STREAM, ...this.headers }));
      if (response.status === 204) return;
      try {
        if (!response.headers.get('content-type')?.startsWith(EVENT_STREAM))
          throw client.backoff.fatal('it does not answer with server-sent events');
        yield* this.read(response);
        throw new Error('the server ended the stream');
      } catch (error) {
        await client.backoff.after(error, this.retryMs);
      }
    }
  }

  /** The framing is read as Latin-1, byte for byte, so that the readers judge the data's UTF-8. */
  private async *read(response: Response): AsyncGenerator<Message> {
    const { createParser } = await import('eventsource-parser');
    const limits = readLimits(this.options.limits);
    const events: EventSourceMessage[] = [];
    const parser = createParser({
      onEvent: (event) => events.push(event),
      onRetry: (ms) => (this.retryMs = Math.min(ms, LONGEST_TIMER_MS)),
    });
    let unfinishedBytes = 0;
    for await (const chunk of bodyOf(response)) {
      const text = Buffer.from(chunk).toString('latin1');
      parser.feed(text);
      unfinishedBytes =
        events.length > 0 || /\n\r?\n/.test(text) ? 0 : unfinishedBytes + text.length;
      if (unfinishedBytes > limits.transactionBytes)
        throw overLimit('transactionBytes', limits, 'An event');
      for (const { id, event = '', data } of events.splice(0)) {
        this.client.backoff.succeeded();
        const label = `${displayName(this.url)}, event ${id ?? ++this.count}`;
        if (!KEEP_ALIVE.test(event))
          yield { data: Buffer.from(data, 'latin1'), label, format: findFormat(event) };
        if (id !== undefined) this.bookmark.save((this.lastId = id));
      }
    }
  }
}
