/** Observables of batches from a file, from text, from any stream of bytes, or from RDF/JS quads. */
import { createReadStream } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type * as RDF from '@rdfjs/types';
import { defer, Observable } from 'rxjs';
import { Batcher } from './batcher.js';
import { blankScopeFor } from './blank-nodes.js';
import { errorAt, positionAfter, SluiceError } from './errors.js';
import { formatOfPath } from './formats.js';
import { gunzipIfNeeded } from './gunzip.js';
import { offer, paced, type Batch } from './pacing.js';
import { readStatements, type ReadOptions } from './read-statements.js';

const CHUNK_BYTES = 1 << 20;
const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

type Items<T> = AsyncIterable<T> | Iterable<T>;

/** One document, gzipped or not. The stream is read no faster than its batches are committed. */
export function fromBytes(
  stream: Items<Uint8Array | string>,
  options: ReadOptions & { format: string },
): Observable<Batch> {
  async function* buffers(): AsyncGenerator<Buffer> {
    for await (const item of stream) {
      const bytes =
        typeof item === 'string'
          ? encodeText(item)
          : Buffer.from(item.buffer, item.byteOffset, item.byteLength);
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        yield bytes.subarray(at, at + CHUNK_BYTES);
      }
    }
  }
  return paced(async function* () {
    for await (const bytes of gunzipIfNeeded(buffers())) yield { bytes };
  }).pipe(readStatements(options));
}

export function fromText(text: string, options: ReadOptions = {}): Observable<Batch> {
  return fromBytes([text], { ...options, format: options.format ?? 'trig' });
}

/** The format follows from the file's name, and relative IRIs from its place, unless given. */
export function fromFile(file: string | URL, options: ReadOptions = {}): Observable<Batch> {
  return defer(() => {
    const path = file instanceof URL ? fileURLToPath(file) : file;
    return fromBytes(readFile(path), {
      ...options,
      format: options.format ?? formatOfPath(path),
      base: options.base ?? pathToFileURL(path).href,
    });
  });
}

export async function* readFile(path: string): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new SluiceError('source', `Cannot read ${path}: ${FILE_PROBLEMS[code] ?? message}`);
  }
}

export function fromQuads(
  quads: Items<RDF.BaseQuad>,
  { labels }: Pick<ReadOptions, 'labels'> = {},
): Observable<Batch> {
  return new Observable((subscriber) => {
    const blankScope = blankScopeFor(labels);
    let consuming: Promise<unknown> | undefined;
    const batcher = new Batcher((statements) => {
      consuming = offer(statements, (batch) => subscriber.next(batch));
    });
    const pump = async (): Promise<void> => {
      for await (const quad of quads) {
        if (subscriber.closed) return;
        if (!quad?.subject) throw new SluiceError('invalid', 'Expected an RDF/JS quad');
        batcher.builder.pushQuad(quad, blankScope);
        batcher.pushed();
        if (consuming) await consuming.then(() => (consuming = undefined));
      }
    };
    pump()
      .finally(() => batcher.flush())
      .then(
        () => subscriber.complete(),
        (error: unknown) => subscriber.error(error),
      );
    return () => batcher.discard();
  });
}

function encodeText(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const at = positionAfter(text.slice(0, text.search(/\p{Surrogate}/u)));
  throw errorAt('encoding', 'The text holds half a surrogate pair', at);
}
