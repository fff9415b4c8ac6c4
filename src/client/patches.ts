/** RDF/JS quads, and the batches of a source, as RDF Patch transactions to send one at a time. */
import type * as RDF from '@rdfjs/types';
import { fromEvent, isObservable, merge, Subject, takeUntil, type Observable } from 'rxjs';
import { SluiceError } from '../../streams/errors.js';
import type { FeedInput } from '../../streams/inputs.js';
import type { Batch } from '../../streams/pacing.js';
import { checkPositions, keyOf } from '../../streams/term-key.js';
import { toNTriples } from '../rdf/spellings.js';

export interface Patch {
  text: string;
  statements: number;
}

/** Resolves when the patch is stored. */
export type SendPatch = (patch: Patch) => Promise<void>;

type Quads = Iterable<RDF.BaseQuad> | AsyncIterable<RDF.BaseQuad>;

/** Well under a server's limit on one message. */
const PATCH_CHARACTERS = 1 << 18;
/** How long a quad of a slow stream waits for company. */
const LINGER_MS = 20;

const row = (code: 'A' | 'D', keys: string[]): string =>
  `${code} ${keys.map(toNTriples).join(' ').trimEnd()} .\n`;

const transaction = (rows: string[], headers = ''): Patch => ({
  text: `${headers}TX .\n${rows.join('')}TC .\n`,
  statements: rows.length,
});

export function sendPatches(
  input: Exclude<FeedInput, string | Uint8Array>,
  { labels, signal }: { labels?: string; signal?: AbortSignal },
  send: SendPatch,
): Promise<void> {
  if (isObservable(input)) return sendBatches(input, send, signal);
  // A patch keeps its labels, so those of one input get a prefix that no other has.
  const scope =
    labels === 'keep' ? '' : `b${crypto.getRandomValues(new Uint32Array(3)).join('x')}_`;
  if (typeof input === 'object' && input !== null) {
    if (Symbol.asyncIterator in input || Symbol.iterator in input)
      return sendQuads(input, scope, send);
    if ('subject' in input) return sendQuads([input], scope, send);
    if ('on' in input) return sendQuads(emitted(input), scope, send);
  }
  throw new SluiceError('invalid', 'Expected a source, text, bytes or RDF/JS quads to feed');
}

async function sendQuads(quads: Quads, scope: string, send: SendPatch): Promise<void> {
  let [rows, characters, sent] = [[] as string[], 0, Promise.resolve()];
  let [lingering, failed]: [ReturnType<typeof setTimeout>?, boolean?] = [];
  const flush = (): Promise<void> => {
    clearTimeout(lingering);
    const patch = transaction(rows);
    [rows, characters, lingering] = [[], 0, undefined];
    if (patch.statements > 0) sent = sent.then(() => send(patch));
    return sent;
  };
  try {
    for await (const quad of quads) {
      if (failed) break;
      if (!quad?.subject) throw new SluiceError('invalid', 'Expected an RDF/JS quad');
      checkPositions(quad);
      const terms = [quad.subject, quad.predicate, quad.object, quad.graph];
      rows.push(
        row(
          'A',
          terms.map((term) => keyOf(term, scope)),
        ),
      );
      characters += rows.at(-1)!.length;
      if (characters >= PATCH_CHARACTERS) await flush();
      else lingering ??= setTimeout(() => void flush().catch(() => (failed = true)), LINGER_MS);
    }
  } finally {
    await flush();
  }
}

/** RDF/JS asks no more of a stream than its events, so one that cannot pause is buffered. */
async function* emitted(stream: RDF.Stream<RDF.BaseQuad>): AsyncGenerator<RDF.BaseQuad> {
  const flow = stream as { pause?(): void; resume?(): void };
  const waiting: RDF.BaseQuad[] = [];
  let outcome: { error?: Error } | undefined;
  let wake = (): void => {};
  const settle = (error?: Error): void => {
    outcome ??= { error };
    wake();
  };
  stream.on('end', () => settle());
  stream.on('error', settle);
  stream.on('data', (quad: RDF.BaseQuad) => {
    if (waiting.push(quad) === 1000) flow.pause?.();
    wake();
  });
  while (waiting.length > 0 || !outcome) {
    if (waiting.length === 0) await new Promise<void>((resolve) => (wake = resolve));
    yield* waiting.splice(0);
    flow.resume?.();
  }
  if (outcome.error) throw outcome.error;
}

async function sendBatches(
  source: Observable<Batch>,
  send: SendPatch,
  signal?: AbortSignal,
): Promise<void> {
  let sent = Promise.resolve();
  const failure = new Subject<never>();
  const enqueue = (batch: Batch): void => {
    sent = sent.then(() => send(patchOf(batch)));
    sent.catch((error: unknown) => failure.error(error));
    batch.waitUntil(sent);
  };
  const stop = signal ? merge(failure, fromEvent(signal, 'abort')) : failure;
  await source
    .pipe(takeUntil(stop))
    .forEach(enqueue)
    .finally(() => sent);
  if (signal?.aborted) throw new SluiceError('cancelled', 'The feed was stopped');
}

function patchOf({
  size,
  terms,
  quads,
  removes,
  headers = new Map<string, string>(),
}: Batch): Patch {
  const decoder = new TextDecoder();
  const keys = Array.from(terms.ends, (end, i) =>
    decoder.decode(terms.bytes.subarray(terms.ends[i - 1] ?? 0, end)),
  );
  const rows = Array.from({ length: size }, (_, i) =>
    row(
      removes[i] ? 'D' : 'A',
      Array.from(quads.subarray(i * 4, i * 4 + 4), (term) => keys[term]),
    ),
  );
  return transaction(
    rows,
    [...headers].map(([name, key]) => `H ${name} ${toNTriples(key)} .\n`).join(''),
  );
}
