/**
 * Vertex signatures of gStore (Zou et al. 2011): a bit string that is the OR of a vertex's edges.
 * The first words hold edge labels; the rest hold neighbors, and the 3-grams of literals.
 */
import type { Dictionary, TermId } from '../../rdf/dictionary.js';
import { mix } from '../../runtime/row-table.js';

export const LABEL_WORDS = 2;
const QUOTE = 0x22;

export class SignatureWriter {
  readonly bits: Int32Array;
  /** How many bits were asked for in the neighbor part, set already or not. */
  demand = 0;
  private readonly neighborBits: number;

  constructor(
    private readonly dictionary: Dictionary,
    words: number,
  ) {
    this.bits = new Int32Array(words);
    this.neighborBits = (words - LABEL_WORDS) * 32;
  }

  label(predicate: TermId, outgoing: boolean): void {
    const hash = mix(mix(1, predicate), Number(outgoing));
    this.bits[(hash >>> 5) & 1] |= 1 << hash;
    this.bits[(hash >>> 11) & 1] |= 1 << (hash >>> 6);
  }

  neighbor(predicate: TermId, outgoing: boolean, other: TermId): void {
    const hash = mix(mix(predicate, Number(outgoing)), other);
    this.label(predicate, outgoing);
    this.setNeighborBit(hash);
    this.setNeighborBit(mix(hash, other));
  }

  /** Grams are of UTF-8 bytes, so a part of a text has a subset of its grams in any script. */
  grams(bytes: Uint8Array, from: number, to: number): void {
    for (let at = from, gram = 0; at < to; at++) {
      const byte = bytes[at];
      gram = ((gram << 8) | (byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte)) & 0xffffff;
      if (at >= from + 2) this.setNeighborBit(mix(7, gram));
    }
  }

  /** An edge of `vertex` in the data. */
  edge(vertex: TermId, subject: TermId, predicate: TermId, object: TermId): void {
    if (object === vertex) this.neighbor(predicate, false, subject);
    if (subject !== vertex) return;
    this.neighbor(predicate, true, object);
    if (!this.dictionary.isLiteral(object)) return;
    const { table } = this.dictionary;
    let close = table.end(object) - 1;
    while (table.bytes[close] !== QUOTE) close--;
    this.grams(table.bytes, table.start(object) + 1, close);
  }

  private setNeighborBit(hash: number): void {
    const bit = ((hash >>> 16) * this.neighborBits) >>> 16;
    this.bits[LABEL_WORDS + (bit >>> 5)] |= 1 << bit;
    this.demand++;
  }
}

export function covers(signature: Int32Array, at: number, wanted: Int32Array): boolean {
  for (let word = 0; word < wanted.length; word++)
    if ((wanted[word] & ~signature[at + word]) !== 0) return false;
  return true;
}

export function bitCount(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function hamming(a: Int32Array, b: Int32Array): number {
  let distance = 0;
  for (let word = 0; word < a.length; word++) distance += bitCount(a[word] ^ b[word]);
  return distance;
}
