/**
 * A live source is a generator of documents. It is resumed only when all of the last one is
 * committed, so what follows its `yield` may acknowledge.
 */
import { catchError, EMPTY, map, Observable } from 'rxjs';
import { asSluiceError, SluiceError } from '../errors.js';
import { offer, type Batch } from '../pacing.js';
import { atRate } from '../rate.js';
import type { ReadOptions } from '../read-statements.js';
import { readDocument } from '../sources.js';

export interface Document {
  batches: Observable<Batch>;
  /** Called in order, as each batch is committed. */
  onCommit?(batch: Batch): void;
}

export interface Message {
  data: Uint8Array | string;
  /** Says which message a fault is in. */
  label: string;
  /** Its media type, if it has one. */
  format?: string;
}

export function inTurn(
  open: (signal: AbortSignal) => AsyncIterable<Document>,
  { rate }: ReadOptions,
): Observable<Batch> {
  return new Observable<Batch>((subscriber) => {
    const stopping = new AbortController();
    const pump = async (): Promise<void> => {
      for await (const document of open(stopping.signal)) {
        if (subscriber.closed) return;
        await deliver(document, (batch) => subscriber.next(batch), stopping.signal);
      }
      subscriber.complete();
    };
    pump().catch((error: unknown) => subscriber.error(error));
    return () => stopping.abort();
  }).pipe(atRate(rate));
}

async function deliver(
  document: Document,
  consume: (batch: Batch) => void,
  signal: AbortSignal,
): Promise<void> {
  let committed: Promise<void> = Promise.resolve();
  let stop = (): void => {};
  await new Promise<void>((resolve, reject) => {
    const subscription = document.batches.subscribe({
      next(batch) {
        const outcome = offer(batch, consume);
        committed = committed.then(async () => {
          if (!(await outcome)) throw new SluiceError('storage', 'A batch was not stored');
          document.onCommit?.(batch);
        });
        committed.catch(reject);
        batch.waitUntil(committed);
      },
      error: reject,
      complete: resolve,
    });
    const cancel = (): void => reject(new SluiceError('cancelled', 'The source was stopped'));
    signal.addEventListener('abort', cancel);
    stop = () => {
      subscription.unsubscribe();
      signal.removeEventListener('abort', cancel);
    };
  }).finally(() => {
    stop();
    return committed;
  });
}

/** Each message is a document of its own, and one commit (one for each transaction of a patch). */
export function fromMessages(
  open: (signal: AbortSignal) => AsyncIterable<Message>,
  options: ReadOptions,
): Observable<Batch> {
  return inTurn((signal) => documentsOf(open(signal), options), options);
}

export async function* documentsOf(
  messages: AsyncIterable<Message>,
  options: ReadOptions,
): AsyncGenerator<Document, void> {
  // With `onInvalid`, a message with a fault is left out whole.
  const skip = (error: unknown): Observable<never> => {
    if (!options.onInvalid) throw error;
    options.onInvalid(asSluiceError(error));
    return EMPTY;
  };
  for await (const { data, label, format } of messages) {
    const own: ReadOptions = {
      ...options,
      format: options.format ?? format,
      encoding: typeof data === 'string' ? 'utf-8' : options.encoding,
      onInvalid: undefined,
      atomic: true,
    };
    const batches = labelled(label, own, (given) => readDocument(() => [data], given));
    yield {
      batches: batches.pipe(
        catchError(skip),
        map((batch) => ({ ...batch, isMessage: true })),
      ),
    };
  }
}

/** Puts `label` before the message of each fault in a document. */
export function labelled(
  label: string,
  options: ReadOptions,
  read: (options: ReadOptions) => Observable<Batch>,
): Observable<Batch> {
  const named = (thrown: unknown): SluiceError => {
    const error = asSluiceError(thrown);
    if (error.code !== 'source') error.message = `${label}: ${error.message}`;
    return error;
  };
  const { onInvalid } = options;
  return read({ ...options, onInvalid: onInvalid && ((error) => onInvalid(named(error))) }).pipe(
    catchError((error) => {
      throw named(error);
    }),
  );
}
