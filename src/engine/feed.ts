/** Commits the batches of a source in order, holding the source back until each is on disk. */
import type { Observable } from 'rxjs';
import { asSluiceError, SluiceError } from '../../streams/errors.js';
import type { Batch } from '../../streams/pacing.js';
import { iriKey } from '../../streams/term-key.js';
import { EventCutter, timeOf, type EventBatch } from '../live/windows/events.js';
import type { Streams } from '../live/windows/streams.js';
import { runTask, type Task } from '../runtime/scheduler.js';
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

interface Destination {
  readonly store: Store;
  readonly streams: Streams;
}

export interface FeedReceipt extends Receipt {
  /** For a stream: how many events there were, and how many came after its clock had passed them. */
  events?: number;
  late?: number;
}

export interface FeedProgress extends FeedReceipt {
  /** How many statements are stored, whether they changed anything or not. */
  statements: number;
}

export interface FeedControl {
  /** Called after each commit. */
  onProgress?: (progress: FeedProgress) => void;
  /** Stops reading. What is committed stays. */
  signal?: AbortSignal;
}

/** Where batches go. */
interface Sink {
  write(batch: Batch): Promise<FeedReceipt>;
  finish?(): Promise<FeedReceipt>;
}

function storeSink(store: Store, { graph, op = 'add', time }: FeedTarget): Sink {
  if (op !== 'add' && op !== 'delete')
    throw new SluiceError('invalid', `op is "add" or "delete", not ${JSON.stringify(op)}`);
  if (time !== undefined)
    throw new SluiceError('invalid', 'A time is for events: name a stream too');
  const [{ dictionary }, graphKey] = [store, graph === undefined ? '' : iriKey(graph)];
  return {
    write: (batch) =>
      store.commit(() =>
        editOf(batch, dictionary, { graph: dictionary.intern(graphKey), remove: op === 'delete' }),
      ),
  };
}

function streamSink(
  { store, streams }: Destination,
  stream: string,
  { graph, op = 'add', time }: FeedTarget,
): Sink {
  if (graph !== undefined || op !== 'add')
    throw new SluiceError(
      'invalid',
      'Events go to a stream alone: they take no graph, and cannot be deleted',
    );
  const cutter = new EventCutter(iriKey(stream), time === undefined ? undefined : timeOf(time));
  const push = async (batches: EventBatch[], added: number): Promise<FeedReceipt> => {
    let [events, late] = [0, 0];
    for (const batch of batches) {
      const counts = await streams.push(batch);
      events += counts.events;
      late += counts.late;
    }
    return { version: store.head.version, added, removed: 0, events, late };
  };
  return {
    write: (batch) => push(cutter.cut(batch), batch.size),
    finish: () => push(cutter.finish(), 0),
  };
}

function* nothing(): Task {}

/** On failure, the error says how many statements were `committed`. */
export async function feed(
  destination: Destination,
  source: Observable<Batch>,
  options: FeedTarget & FeedControl = {},
): Promise<FeedReceipt> {
  const { stream, onProgress, signal } = options;
  const sink =
    stream === undefined
      ? storeSink(destination.store, options)
      : streamSink(destination, stream, options);
  const total: FeedReceipt = { version: destination.store.head.version, added: 0, removed: 0 };
  let statements = 0;
  const count = (receipt: FeedReceipt): void => {
    total.version = receipt.version;
    for (const field of ['added', 'removed', 'events', 'late'] as const) {
      if (receipt[field] !== undefined) total[field] = (total[field] ?? 0) + receipt[field];
    }
  };
  const commit = async (batch: Batch): Promise<void> => {
    count(await sink.write(batch));
    statements += batch.size;
    onProgress?.({ ...total, statements });
    // A store in memory never waits for a disk, and would keep all other work from its turn.
    await runTask(nothing());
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
      return sink.finish ? committed.then(() => sink.finish!()).then(count) : committed;
    });
    return total;
  } catch (error) {
    const { code, message, line, column, cause } = asSluiceError(error, 'source');
    throw Object.assign(new SluiceError(code, message, { line, column, cause }), {
      committed: statements,
    });
  }
}
