/** The RxJS operator at the heart of ingest: chunks of bytes in, batches of statements out. */
import { Observable, type OperatorFunction } from 'rxjs';
import { withoutFirst, type Statements } from './batch.js';
import { Batcher } from './batcher.js';
import { anonymousLabels, blankScopeFor, newBlankScope } from './blank-nodes.js';
import { Detector } from './detect.js';
import type { SluiceError } from './errors.js';
import { formatNamed, formatOfPath, isVague, openReader, type Format } from './formats.js';
import { readLimits, type ReadLimits } from './limits.js';
import { offer, type Batch, type Chunk } from './pacing.js';
import { pieceSizeFor } from './rate.js';
import type { Reader, ReaderContext } from './readers/reader.js';
import { WideningReader } from './readers/widening-reader.js';
import { iriKey } from './term-key.js';

/** A chunk this large comes from a sender that has more. */
const BULK_BYTES = 16_384;

export interface ReadOptions {
  /** A format's name or media type. Without it, the format is found from the content. */
  format?: Format | (string & {});
  /** The encoding of bytes that do not say. The default is UTF-8. */
  encoding?: string;
  /** What relative IRIs resolve against. */
  base?: string;
  /** `keep` makes a blank label name the same node across the whole store. */
  labels?: 'keep';
  /** Bad lines are skipped and reported here, instead of ending the input. */
  onInvalid?: (error: SluiceError) => void;
  /** Statements a second, at most. */
  rate?: number;
  /** Lets JSON-LD fetch the contexts that it names by URL. */
  allowRemoteContexts?: boolean;
  /** Sizes past which the input is refused. */
  limits?: Partial<ReadLimits>;
  /** One commit for the document, or one for each of its transactions. */
  atomic?: boolean;
  /** @internal The file's name, as a hint at its format. */
  name?: string;
  /** @internal */
  resume?: Resumption;
}

/** Reads a document again as the same document, past the statements that are stored already. */
export interface Resumption {
  readonly scope: string;
  readonly statements: number;
}

export function readStatements(options: ReadOptions): OperatorFunction<Chunk, Batch> {
  return (chunks) =>
    new Observable((subscriber) => {
      // Parsing runs one batch ahead of the consumer, so that it overlaps the wait for the disk.
      let latest: Promise<unknown> = Promise.resolve();
      let beforeLatest = latest;
      let toSkip = options.resume?.statements ?? 0;
      const context = contextFor(options, (statements) => {
        const skipped = Math.min(toSkip, statements.size);
        toSkip -= skipped;
        if (skipped === statements.size) return;
        beforeLatest = latest;
        const fresh = skipped > 0 ? withoutFirst(statements, skipped) : statements;
        latest = offer(fresh, (batch) => subscriber.next(batch));
      });
      const { batcher } = context;
      const open = opener(options, context);
      let reader: Reader | undefined;
      const fail = (error: unknown): void => {
        batcher.salvage();
        subscriber.error(error);
      };
      const read = async ({ bytes }: Chunk): Promise<void> => {
        batcher.expectMore('certain');
        if (reader) await reader.write(bytes);
        else reader = await open(bytes);
        await beforeLatest;
        const endsMidLine = !/[\r\n.}]/.test(String.fromCharCode(bytes.at(-1)!));
        batcher.expectMore(bytes.length >= BULK_BYTES || endsMidLine ? 'likely' : 'unknown');
      };
      const finish = async (): Promise<void> => {
        await (reader ?? (await open()))!.end();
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

function contextFor(options: ReadOptions, emit: (statements: Statements) => void): ReaderContext {
  const { base, atomic, onInvalid, allowRemoteContexts } = options;
  if (base !== undefined) iriKey(base);
  const limits = readLimits(options.limits);
  const scope = options.resume?.scope ?? newBlankScope();
  return {
    batcher: new Batcher(emit, { limits, atomic, pieceSize: pieceSizeFor(options.rate) }),
    blankScope: blankScopeFor(options.labels, scope),
    anonymousLabel: anonymousLabels(scope),
    base,
    limits,
    onInvalid,
    allowRemoteContexts,
    mediaType: options.format,
  };
}

/** Takes the first chunks. Once they tell the format, gives a reader that has read them. */
function opener(
  { format, name = '' }: ReadOptions,
  context: ReaderContext,
): (bytes?: Buffer) => Promise<Reader | undefined> {
  const named = isVague(format) ? undefined : formatNamed(format!);
  const hint = formatOfPath(name);
  const detector = new Detector(hint);
  // Skipping would take a line of Turtle for a bad line of N-Quads.
  const mayWiden = !context.onInvalid || (hint !== 'turtle' && hint !== 'trig');
  return async (bytes) => {
    const detected = named ?? detector.write(bytes);
    const found = detected === 'statements' && !mayWiden ? 'trig' : detected;
    if (!found) return undefined;
    const reader =
      found === 'statements' ? new WideningReader(context) : await openReader(found, context);
    const head = named ? bytes : detector.head;
    if (head?.length) await reader.write(head);
    return reader;
  };
}
