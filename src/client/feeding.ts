/** Sends any input that the library's `feed` takes, by the way that suits it. */
import { asSluiceError, SluiceError } from '../../streams/errors.js';
import type { FeedInput } from '../../streams/inputs.js';
import type { FeedReceipt } from '../engine/feed.js';
import type { FeedOptions } from '../sluice.js';
import { fetchJson } from './http.js';
import { sendPatches } from './patches.js';
import { request } from './request.js';
import type { Session } from './session.js';

/** The server does not take these from a client. */
const READER_OPTIONS = ['encoding', 'onInvalid', 'rate', 'allowRemoteContexts', 'limits'] as const;

export type RemoteFeedOptions = Omit<FeedOptions, (typeof READER_OPTIONS)[number]>;

/** Longer text goes to `/feed`, which has no limit on size and commits as it reads. */
const MESSAGE_CHARACTERS = 1 << 20;
/** Has the server find the format from the content. */
const UNKNOWN_FORMAT = 'application/octet-stream';

export async function feed(
  session: Session,
  input: FeedInput | Blob,
  options: FeedOptions,
): Promise<FeedReceipt> {
  const misplaced = READER_OPTIONS.find((name) => options[name] !== undefined);
  if (misplaced)
    throw new SluiceError(
      'unsupported',
      `The client's feed does not take ${misplaced}: give it to a source, such as fromFile`,
    );
  if (options.atomic && typeof input !== 'string')
    throw new SluiceError('unsupported', "The client's feed takes atomic only with text");
  if (typeof input !== 'string' && !(input instanceof Uint8Array) && !(input instanceof Blob))
    return feedInParts(session, input, options);
  const { format = UNKNOWN_FORMAT, labels, base, graph, op, stream, time, signal } = options;
  const parameters = { labels, base, graph, op, stream, time };
  if (typeof input === 'string' && (options.atomic || input.length <= MESSAGE_CHARACTERS))
    return request(session, { type: 'feed', format, data: input, ...parameters }, signal);
  if (typeof input === 'string' && /\p{Surrogate}/u.test(input))
    throw new SluiceError('encoding', 'The text holds half a surrogate pair');
  // Waits for a connection, and for the writes made before this one.
  await request(session, { type: 'sync' }, signal);
  const body = {
    type: typeof input === 'string' ? `${format.split(';')[0]}; charset=utf-8` : format,
    content: input,
  };
  return fetchJson(session, 'feed', { parameters, body, writes: true, signal });
}

async function feedInParts(
  session: Session,
  input: Exclude<FeedInput, string | Uint8Array>,
  options: FeedOptions,
): Promise<FeedReceipt> {
  const { graph, op, stream, time, onProgress, signal } = options;
  const total: FeedReceipt = { version: 0, added: 0, removed: 0 };
  let statements = 0;
  try {
    await sendPatches(input, options, async (patch) => {
      const message = {
        type: 'feed',
        format: 'patch',
        data: patch.text,
        graph,
        op,
        stream,
        time,
      } as const;
      const { version, ...counts } = await request(session, message, signal);
      total.version = version;
      for (const name of Object.keys(counts) as (keyof typeof counts)[])
        total[name] = (total[name] ?? 0) + (counts[name] ?? 0);
      statements += patch.statements;
      onProgress?.({ ...total, statements });
    });
  } catch (error) {
    throw Object.assign(asSluiceError(error, 'source'), { committed: statements });
  }
  if (statements === 0) total.version = (await request(session, { type: 'sync' })).version;
  return total;
}
