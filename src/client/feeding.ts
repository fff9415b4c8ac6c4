/** Sends any input that the library's `feed` takes, by the way that suits it. */
import { asSluiceError } from '../../streams/errors.js';
import type { FeedInput } from '../../streams/inputs.js';
import type { FeedOptions } from '../sluice.js';
import type { Receipt } from '../store/version.js';
import { fetchJson } from './http.js';
import { sendPatches } from './patches.js';
import { request } from './request.js';
import type { Session } from './session.js';

/** Longer text goes to `/feed`, which has no limit on size and commits as it reads. */
const MESSAGE_CHARACTERS = 1 << 20;

export async function feed(
  session: Session,
  input: FeedInput | Blob,
  options: FeedOptions,
): Promise<Receipt> {
  const { format = 'trig', labels, base, onProgress, signal } = options;
  const { graph, op, stream, time } = options as Record<string, string | Date | undefined>;
  const target = {
    graph,
    op,
    stream,
    time: time instanceof Date ? time.toISOString() : time,
  } as Record<string, string | undefined>;
  if (typeof input === 'string' && input.length <= MESSAGE_CHARACTERS)
    return request(session, { type: 'feed', format, data: input, labels, base, ...target }, signal);
  if (typeof input === 'string' || input instanceof Uint8Array || input instanceof Blob) {
    // Waits for a connection, and for the writes made before this one.
    await request(session, { type: 'sync' }, signal);
    const [parameters, body] = [
      { labels, base, ...target },
      { type: format, content: input },
    ];
    return fetchJson(session, 'feed', { parameters, body, writes: true, signal });
  }
  const total = { version: -1, added: 0, removed: 0 };
  let statements = 0;
  try {
    await sendPatches(input, options, async (patch) => {
      const message = { type: 'feed', format: 'patch', data: patch.text, ...target } as const;
      const { version, added, removed } = await request(session, message, signal);
      Object.assign(total, {
        version,
        added: total.added + added,
        removed: total.removed + removed,
      });
      statements += patch.statements;
      onProgress?.({ ...total, statements });
    });
  } catch (error) {
    throw Object.assign(asSluiceError(error, 'source'), { committed: statements });
  }
  if (total.version < 0) total.version = (await request(session, { type: 'sync' })).version;
  return total;
}
