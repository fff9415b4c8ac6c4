/** Commits the batches of a source in order, holding the source back until each is on disk. */
import type { Observable } from 'rxjs';
import { asSluiceError, SluiceError } from '../../streams/errors.js';
import type { Batch } from '../../streams/pacing.js';
import { iriKey } from '../../streams/term-key.js';
import { editOf } from '../store/netting.js';
import type { Store } from '../store/store.js';
import type { Receipt } from '../store/version.js';

export interface FeedTarget {
  /** The IRI of the graph that the statements of the default graph go to. */
  graph?: string;
  /** `delete` removes the statements. */
  op?: 'add' | 'delete';
  /** The IRI of a stream. The statements are then its events, for windows, and are not stored. */
  stream?: string;
  /** An ISO time, for the events that bring none. */
  time?: string;
}

export interface FeedProgress extends Receipt {
  /** How many statements are stored, whether they changed anything or not. */
  statements: number;
}

export interface FeedControl {
  /** Called after each commit. */
  onProgress?: (progress: FeedProgress) => void;
  /** Stops reading. What is committed stays. */
  signal?: AbortSignal;
}

/** On failure, the error says how many statements were `committed`. */
export async function feed(
  store: Store,
  source: Observable<Batch>,
  { graph, op = 'add', onProgress, signal }: FeedTarget & FeedControl = {},
): Promise<Receipt> {
  if (op !== 'add' && op !== 'delete')
    throw new SluiceError('invalid', `op is "add" or "delete", not ${JSON.stringify(op)}`);
  const graphKey = graph === undefined ? '' : iriKey(graph);
  const { dictionary } = store;
  const total: Receipt = { version: store.head.version, added: 0, removed: 0 };
  let statements = 0;
  const commit = async (batch: Batch): Promise<void> => {
    const receipt = await store.commit(() =>
      editOf(batch, dictionary, { graph: dictionary.intern(graphKey), remove: op === 'delete' }),
    );
    total.version = receipt.version;
    total.added += receipt.added;
    total.removed += receipt.removed;
    statements += batch.size;
    onProgress?.({ ...total, statements });
  };
  // Each commit waits for the one before, so that what is stored is always a prefix of the source.
  let committed = Promise.resolve();
  let stop = (): void => {};
  try {
    await new Promise<void>((resolve, reject) => {
      const cancel = (): void => reject(new SluiceError('cancelled', 'The feed was stopped'));
      if (signal?.aborted) return cancel();
      signal?.addEventListener('abort', cancel);
      const subscription = source.subscribe({
        next(batch) {
          committed = committed.then(() => commit(batch));
          committed.catch(reject);
          batch.waitUntil(committed);
        },
        error: reject,
        complete: resolve,
      });
      stop = () => {
        subscription.unsubscribe();
        signal?.removeEventListener('abort', cancel);
      };
    }).finally(() => {
      stop();
      return committed;
    });
    return total;
  } catch (error) {
    const { code, message, line, column, cause } = asSluiceError(error, 'source');
    throw Object.assign(new SluiceError(code, message, { line, column, cause }), {
      committed: statements,
    });
  }
}
