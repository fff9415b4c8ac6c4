/**
 * A whole version as records: first its terms, then its quads, which name terms by their place.
 * Terms keep the order of their ids, so the quads are still sorted when they are read back.
 */
import type { TermList } from '../../streams/batch.js';
import type { Dictionary } from '../rdf/dictionary.js';
import { IntList } from '../runtime/int-list.js';
import { translated } from './commit-record.js';
import { NO_QUADS } from './quad-order.js';
import type { StoredRecord } from './record.js';
import { Run } from './run.js';

const TERMS_PER_RECORD = 1 << 14;
const CELLS_PER_RECORD = 1 << 18;
const NO_TERMS: TermList = { bytes: new Uint8Array(0), ends: new Uint32Array(0) };

export function* checkpointRecords(
  { quads }: Run,
  dictionary: Dictionary,
): Generator<StoredRecord> {
  const places = new Int32Array(dictionary.limit);
  for (let at = 0; at < quads.length; at++) places[quads[at]] = 1;
  const ids = new IntList();
  for (let id = 0; id < places.length; id++) {
    if (places[id] === 0) continue;
    places[id] = ids.length;
    ids.push(id);
  }
  let number = 0;
  for (let from = 0; from < ids.length; from += TERMS_PER_RECORD) {
    const terms = dictionary.list(ids.view().subarray(from, from + TERMS_PER_RECORD));
    yield { number: number++, terms, added: NO_QUADS, removed: NO_QUADS };
  }
  for (let from = 0; from < quads.length; from += CELLS_PER_RECORD) {
    const added = translated(quads.subarray(from, from + CELLS_PER_RECORD), places);
    yield { number: number++, terms: NO_TERMS, added, removed: NO_QUADS };
  }
}

/** `dictionary` must be new, so that ids are given out in the order of the terms. */
export async function readCheckpoint(
  records: AsyncIterable<StoredRecord>,
  size: number,
  dictionary: Dictionary,
): Promise<Run> {
  const ids = new IntList();
  const quads = new Int32Array(size * 4);
  let to = 0;
  for await (const { terms, added } of records) {
    ids.append(dictionary.internAll(terms), 0, terms.ends.length);
    quads.set(translated(added, ids.items), to);
    to += added.length;
  }
  return new Run(quads);
}
