/** Quads as four integers each, in subject, predicate, object, graph order, and how to sort them. */

export const SUBJECT = 0;
export const PREDICATE = 1;
export const OBJECT = 2;
export const GRAPH = 3;

export const SPOG = 0;
export const POSG = 1;
export const OSPG = 2;
export const GSPO = 3;
export type Order = typeof SPOG | typeof POSG | typeof OSPG | typeof GSPO;

/** The columns that each order compares, first to last. */
export const COLUMNS: readonly (readonly number[])[] = [
  [SUBJECT, PREDICATE, OBJECT, GRAPH],
  [PREDICATE, OBJECT, SUBJECT, GRAPH],
  [OBJECT, SUBJECT, PREDICATE, GRAPH],
  [GRAPH, SUBJECT, PREDICATE, OBJECT],
];

export const NO_QUADS = new Int32Array(0);

/** Compares the first `depth` of `columns`. */
export function compareQuads(
  columns: readonly number[],
  depth: number,
  left: Int32Array,
  leftAt: number,
  right: Int32Array,
  rightAt: number,
): number {
  for (let i = 0; i < depth; i++) {
    const difference = left[leftAt + columns[i]] - right[rightAt + columns[i]];
    if (difference !== 0) return difference;
  }
  return 0;
}

export function copyQuad(source: Int32Array, from: number, target: Int32Array, to: number): void {
  target[to] = source[from];
  target[to + 1] = source[from + 1];
  target[to + 2] = source[from + 2];
  target[to + 3] = source[from + 3];
}

const FEW_QUADS = 24;

/** A stable sort by `columns`. It may reuse `quads`, which it never changes, as its result. */
export function sortQuads(quads: Int32Array, columns: readonly number[]): Int32Array {
  if (quads.length <= 4) return quads;
  if (quads.length <= FEW_QUADS * 4) return insertionSort(quads, columns);
  return columns.reduceRight(radixSort, quads);
}

function insertionSort(quads: Int32Array, columns: readonly number[]): Int32Array {
  const sorted = new Int32Array(quads.length);
  for (let from = 0; from < quads.length; from += 4) {
    let to = from;
    for (
      ;
      to > 0 && compareQuads(columns, columns.length, sorted, to - 4, quads, from) > 0;
      to -= 4
    ) {
      copyQuad(sorted, to - 4, sorted, to);
    }
    copyQuad(quads, from, sorted, to);
  }
  return sorted;
}

/** Ids are dense, so a large array usually takes one counting pass for each column. */
function radixSort(quads: Int32Array, column: number): Int32Array {
  let low = quads[column];
  let high = low;
  for (let at = column; at < quads.length; at += 4) {
    if (quads[at] < low) low = quads[at];
    else if (quads[at] > high) high = quads[at];
  }
  const bits = 32 - Math.clz32(high - low);
  const digitBits = Math.ceil(bits / Math.ceil(bits / (32 - Math.clz32(quads.length))));
  const mask = (1 << digitBits) - 1;
  let source = quads;
  for (let shift = 0; shift < bits; shift += digitBits) {
    const next = new Int32Array(Math.min(mask, (high - low) >> shift) + 2);
    for (let at = column; at < source.length; at += 4) {
      next[(((source[at] - low) >> shift) & mask) + 1] += 4;
    }
    for (let digit = 1; digit < next.length; digit++) next[digit] += next[digit - 1];
    const target = new Int32Array(source.length);
    for (let at = 0; at < source.length; at += 4) {
      const digit = ((source[at + column] - low) >> shift) & mask;
      copyQuad(source, at, target, next[digit]);
      next[digit] += 4;
    }
    source = target;
  }
  return source;
}
