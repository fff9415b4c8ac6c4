/** Sources and readers, looked at without a store. */
import { lastValueFrom, tap } from 'rxjs';
import { fromBytes } from '#streams/index.js';

/** Each statement as `[subject, predicate, object, graph, isRemoval]`, in term keys. */
export function rowsOf({ size, terms, quads, removes }) {
  const bytes = Buffer.from(terms.bytes.buffer, terms.bytes.byteOffset, terms.bytes.length);
  const key = (index) => bytes.toString('utf8', terms.ends[index - 1] ?? 0, terms.ends[index]);
  return Array.from({ length: size }, (_, row) => [
    ...Array.from(quads.subarray(row * 4, row * 4 + 4), key),
    removes[row] === 1,
  ]);
}

export const lineOf = ([subject, predicate, object, graph, isRemoval]) =>
  [isRemoval && 'D', subject, predicate, object, graph].filter(Boolean).join(' ');

/** The batches of a source as rows, and the error that ended it. */
export async function drain(source) {
  const batches = [];
  const error = await lastValueFrom(source.pipe(tap((batch) => batches.push(rowsOf(batch)))), {
    defaultValue: null,
  }).then(
    () => undefined,
    (thrown) => thrown,
  );
  return { batches, rows: batches.flat(), lines: batches.flat().map(lineOf), error };
}

/** Blank labels come out the same from run to run. */
export const read = (chunks, options) =>
  drain(fromBytes([chunks].flat(), { resume: { scope: 'b', statements: 0 }, ...options }));

export function cutEvery(bytes, length) {
  const count = Math.ceil(bytes.length / length);
  return Array.from({ length: count }, (_, i) => bytes.subarray(i * length, (i + 1) * length));
}

export async function eventually(holds) {
  for (let waited = 0; !(await holds()); waited += 10) {
    if (waited > 30_000) throw new Error(`Gave up waiting for ${holds}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
