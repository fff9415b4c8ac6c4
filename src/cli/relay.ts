/** Batches that were read here, sent on to a server: each as one patch transaction. */
import { Readable } from 'node:stream';
import type { Observable } from 'rxjs';
import { asSluiceError } from '../../streams/errors.js';
import { Backoff } from '../../streams/live/backoff.js';
import type { SourceOptions } from '../../streams/live/options.js';
import type { Batch } from '../../streams/pacing.js';
import { sendPatches } from '../client/patches.js';
import type { FeedControl, FeedReceipt, FeedTarget } from '../engine/feed.js';
import type { Target } from './target.js';

/** About a minute: long enough for a server to restart. */
const RETRIES = 12;

export async function relay(
  target: Target,
  batches: Observable<Batch>,
  options: FeedTarget & FeedControl & Pick<SourceOptions, 'onNotice'>,
): Promise<FeedReceipt> {
  const { graph, stream, time, op, signal, onProgress, onNotice } = options;
  const post = (text: string): Promise<FeedReceipt> =>
    target.feed(Readable.from([Buffer.from(text)]), { format: 'patch', graph, stream, time, op });
  const postPatiently = async (text: string): Promise<FeedReceipt> => {
    const backoff = new Backoff('The server', { onNotice }, signal);
    for (let failures = 0; ; failures++) {
      try {
        return await post(text);
      } catch (error) {
        const { code } = asSluiceError(error);
        if (!['connection', 'closed'].includes(code) || failures === RETRIES) throw error;
        await backoff
          .after(new Error('it cannot be reached'))
          .catch(() => Promise.reject(error as Error));
      }
    }
  };
  // An empty patch shows a wrong address or token now, and not at a source's first message.
  const total = await post('');
  let statements = 0;
  try {
    await sendPatches(batches, { signal }, async (patch) => {
      const receipt = await postPatiently(patch.text);
      total.version = receipt.version;
      for (const field of ['added', 'removed', 'events', 'late'] as const) {
        if (receipt[field] !== undefined) total[field] = (total[field] ?? 0) + receipt[field];
      }
      onProgress?.({ ...total, statements: (statements += patch.statements) });
    });
    return total;
  } catch (error) {
    throw Object.assign(asSluiceError(error, 'source'), { committed: statements });
  }
}
