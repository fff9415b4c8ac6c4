/** A document at a URL, or the server-sent events that it answers with. */
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Observable } from 'rxjs';
import { newBlankScope } from '../blank-nodes.js';
import { ACCEPT, optionsForResponse } from '../http-response.js';
import type { Batch } from '../pacing.js';
import type { Resumption } from '../read-statements.js';
import { readDocument } from '../sources.js';
import { Backoff } from './backoff.js';
import { Bookmark } from './bookmarks.js';
import { documentsOf, inTurn, labelled, type Document } from './documents.js';
import { EVENT_STREAM, ServerEvents } from './events.js';
import { bodyOf, HttpClient } from './http-client.js';
import { displayName, type SourceOptions } from './options.js';

const DOCUMENT_RETRIES = 5;
const POLL_MS = 5000;

interface Place extends Resumption {
  validator: string;
}

const validatorOf = ({ headers }: Response): string | undefined =>
  headers.get('etag') ?? headers.get('last-modified') ?? undefined;

/** With `follow`, a document that has an ETag or a date is read again whenever that changes. */
export function fromHttp(url: string | URL, given: SourceOptions = {}): Observable<Batch> {
  const name = displayName(String(url));
  return inTurn(async function* (signal) {
    const options = { memory: new Map<string, unknown>(), ...given };
    const retries = options.retries ?? (options.follow ? Infinity : DOCUMENT_RETRIES);
    const clientWith = (settings: SourceOptions): HttpClient =>
      new HttpClient(String(url), new Backoff(name, settings, signal), signal);
    const client = clientWith({ ...options, retries });
    const events = new ServerEvents(String(url), clientWith(options), options);
    const accept = `${ACCEPT}, ${EVENT_STREAM};q=0.9`;
    let response = await client.get({ accept, ...events.headers });
    if (response.headers.get('content-type')?.startsWith(EVENT_STREAM))
      return yield* documentsOf(events.messages(response), options);
    const bookmark = new Bookmark<Place>(String(url), options);
    for (let validator: string | undefined; ;) {
      if (response.status === 304 || (validator && validatorOf(response) === validator))
        await response.body?.cancel();
      else {
        validator = validatorOf(response);
        const body = wholeBody(response, client, accept);
        yield documentOf(response, body, bookmark, name, options);
      }
      if (!options.follow || !validator) return;
      client.backoff.succeeded();
      await sleep(POLL_MS, undefined, { signal });
      const condition = validator.endsWith('GMT') ? 'if-modified-since' : 'if-none-match';
      response = await client.get({ accept, [condition]: validator });
    }
  }, given);
}

function documentOf(
  response: Response,
  body: AsyncIterable<Uint8Array>,
  bookmark: Bookmark<Place>,
  name: string,
  options: SourceOptions,
): Document {
  const validator = validatorOf(response);
  const kept = bookmark.load();
  const resume =
    validator && kept?.validator === validator ? kept : { scope: newBlankScope(), statements: 0 };
  let { statements } = resume;
  return {
    batches: labelled(name, { ...optionsForResponse(response, options), resume }, (given) =>
      readDocument(() => body, given),
    ),
    onCommit({ size }) {
      statements += size;
      if (validator) bookmark.save({ validator, scope: resume.scope, statements });
    },
  };
}

/** After a drop, asks for the rest; if all of it comes again, checks and skips what was read. */
async function* wholeBody(
  first: Response,
  client: HttpClient,
  accept: string,
): AsyncGenerator<Uint8Array> {
  const { backoff } = client;
  const validator = validatorOf(first);
  const allowsRange =
    validator && !validator.startsWith('W/') && !first.headers.has('content-encoding');
  const hash = createHash('sha1');
  const changed = (): Error => backoff.fatal('it changed while it was being read');
  let length = 0;
  for (let response = first; ;) {
    let at = response.status === 206 ? length : 0;
    const again = createHash('sha1');
    try {
      const range = response.headers.get('content-range');
      if (response.status === 206 && !range?.startsWith(`bytes ${length}-`)) throw changed();
      for await (const chunk of bodyOf(response)) {
        const old = chunk.subarray(0, length - at);
        again.update(old);
        at += old.length;
        if (old.length > 0 && at === length && !again.copy().digest().equals(hash.copy().digest()))
          throw changed();
        const fresh = chunk.subarray(old.length);
        if (fresh.length === 0) continue;
        hash.update(fresh);
        at = length += fresh.length;
        backoff.succeeded();
        yield fresh;
      }
      if (at < length) throw changed();
      return;
    } catch (error) {
      await backoff.after(error);
    }
    const rest = allowsRange ? { range: `bytes=${length}-`, 'if-range': validator } : undefined;
    response = await client.get({ accept, ...rest });
  }
}
