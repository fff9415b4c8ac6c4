/**
 * A fingerprint of a set of quads: the sum of a 64-bit hash of each, made from its terms' keys.
 * So it depends on neither term ids nor order, and two stores with the same quads agree on it.
 * It finds accidents, not forgeries. People compare it across releases, so it must never change.
 */
import type { Dictionary } from '../rdf/dictionary.js';
import type { Task } from '../runtime/scheduler.js';
import type { QuadIndex } from './quad-index.js';

const LANES = [0x9e3779b1, 0x85ebca77];
const STRETCH = 1 << 15;

function stir(hash: number, value: number, lane: number): number {
  const product = Math.imul(hash ^ value, lane);
  return product ^ (product >>> 15);
}

export function* checksumOf({ layers }: QuadIndex, dictionary: Dictionary): Task<string> {
  let digits = '';
  for (const lane of LANES) {
    const hashes = new Int32Array(dictionary.limit);
    let sum = 0;
    for (const { added, removed } of layers) {
      sum += yield* sumOf(added.quads, dictionary, hashes, lane);
      sum -= yield* sumOf(removed.quads, dictionary, hashes, lane);
    }
    digits += (sum >>> 0).toString(16).padStart(8, '0');
  }
  return digits;
}

/** `hashes` remembers each term's hash. */
function* sumOf(
  quads: Int32Array,
  { table }: Dictionary,
  hashes: Int32Array,
  lane: number,
): Task<number> {
  const hashOf = (id: number): number => {
    let hash = lane;
    const { bytes } = table;
    for (let at = table.start(id), end = table.end(id); at < end; at++) {
      hash = stir(hash, bytes[at], lane);
    }
    return (hashes[id] = hash);
  };
  let sum = 0;
  for (let at = 0; at < quads.length; at += 4) {
    let hash = 0;
    for (let cell = at; cell < at + 4; cell++) {
      hash = stir(stir(hash, hashes[quads[cell]] || hashOf(quads[cell]), lane), lane, lane);
    }
    sum = (sum + hash) | 0;
    if (at % STRETCH === 0) yield;
  }
  return sum;
}
