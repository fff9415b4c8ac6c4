/** The RxJS operator at the heart of ingest: chunks of bytes in, batches of statements out. */
import { Observable, type OperatorFunction } from 'rxjs';
import { Batcher } from './batcher.js';
import { blankScopeFor } from './blank-nodes.js';
import { formatNamed, openReader, type Format } from './formats.js';
import type { ReadLimits } from './limits.js';
import { offer, type Batch, type Chunk } from './pacing.js';
import { iriKey } from './term-key.js';

export interface ReadOptions {
  /** A format's name or media type. */
  format?: Format | (string & {});
  /** What relative IRIs resolve against. */
  base?: string;
  /** `keep` makes a blank label name the same node across the whole store. */
  labels?: 'keep';
  /** Sizes past which the input is refused. */
  limits?: Partial<ReadLimits>;
  /** @internal One batch for the document, or one for each of its transactions. */
  atomic?: boolean;
}

export function readStatements(
  options: ReadOptions & { format: string },
): OperatorFunction<Chunk, Batch> {
  return (chunks) =>
    new Observable((subscriber) => {
      // Parsing runs one batch ahead of the consumer, so that it overlaps the wait for the disk.
      let latest: Promise<unknown> = Promise.resolve();
      let beforeLatest = latest;
      const batcher = new Batcher((statements) => {
        beforeLatest = latest;
        latest = offer(statements, (batch) => subscriber.next(batch));
      }, options.atomic);
      if (options.base !== undefined) iriKey(options.base);
      const reader = openReader(formatNamed(options.format), {
        batcher,
        base: options.base,
        blankScope: blankScopeFor(options.labels),
      });
      const fail = (error: unknown): void => {
        batcher.salvage();
        subscriber.error(error);
      };
      const read = async ({ bytes }: Chunk): Promise<void> => {
        await reader.write(bytes);
        await beforeLatest;
      };
      const finish = async (): Promise<void> => {
        await reader.end();
        batcher.flush();
        subscriber.complete();
      };
      const subscription = chunks.subscribe({
        next: (chunk) => chunk.waitUntil(read(chunk).catch(fail)),
        error: fail,
        complete: () => void finish().catch(fail),
      });
      return () => {
        subscription.unsubscribe();
        batcher.discard();
      };
    });
}
