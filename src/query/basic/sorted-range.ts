/** Searches in a range of a sorted run that start where the last one ended. */
import { NO_QUADS, OBJECT } from '../../store/quad-order.js';
import { firstAtLeast, type SortedQuads } from '../../store/run.js';

/** In cells. A value that is further ahead than this is sought by halving. */
const LONGEST_STRIDE = 256;

export class SortedRange {
  quads: Int32Array = NO_QUADS;
  from = 0;
  to = 0;
  private sorted?: SortedQuads;
  /** Where the last value was sought. */
  private finger = 0;
  /** Where only the object varies: the quads of the predicate. `first` is -1 until they are found. */
  private byObject = false;
  private first = -1;
  private last = 0;

  attach(sorted: SortedQuads, byObject: boolean): void {
    this.sorted = sorted;
    this.quads = sorted.quads;
    this.byObject = byObject;
    this.first = -1;
  }

  release(): void {
    this.sorted = undefined;
    this.quads = NO_QUADS;
  }

  /** Moves to the quads that agree with the key in the first `depth` columns, and counts them. */
  seek(key: Int32Array, depth: number): number {
    const sorted = this.sorted!;
    if (!this.byObject) {
      const found = sorted.seek(key, depth);
      this.from = found ? sorted.from : 0;
      this.to = found ? sorted.to : 0;
    } else {
      if (this.first < 0) {
        const found = sorted.seek(key, 1);
        this.to = this.first = found ? sorted.from : 0;
        this.last = found ? sorted.to : 0;
      }
      this.from = gallop(this.quads, OBJECT, key[OBJECT], this.first, this.to, this.last);
      this.to = gallop(this.quads, OBJECT, key[OBJECT] + 1, this.from, this.from, this.last);
    }
    this.finger = this.from;
    return (this.to - this.from) >> 2;
  }

  /** `column` must be the one that the range is sorted by. */
  has(column: number, value: number): boolean {
    const at = (this.finger = gallop(this.quads, column, value, this.from, this.finger, this.to));
    return at < this.to && this.quads[at + column] === value;
  }
}

/** The first quad between `from` and `to` with at least this value, looking near `finger` first. */
function gallop(
  quads: Int32Array,
  column: number,
  value: number,
  from: number,
  finger: number,
  to: number,
): number {
  if (finger > from && quads[finger - 4 + column] >= value) to = finger;
  else {
    from = finger;
    for (let stride = 0; stride <= LONGEST_STRIDE && from + stride < to; stride = stride * 2 + 4) {
      if (quads[from + stride + column] >= value) to = from + stride;
      else from += stride + 4;
    }
  }
  return firstAtLeast(quads, column, value, from, to);
}

/** One column of some ranges as a bit for each id: the table of a hash join, built when it pays. */
export class ValueBits {
  private constructor(
    private readonly words: Int32Array,
    private readonly lowest: number,
  ) {}

  /** A search costs as much as setting 16 bits, or as clearing 4,096. */
  static ifWorth(probes: number, ranges: SortedRange[], column: number): ValueBits | undefined {
    let [size, lowest, highest] = [0, 2 ** 31 - 1, 0];
    for (const { quads, from, to } of ranges) {
      if (from === to) continue;
      size += (to - from) >> 2;
      lowest = Math.min(lowest, quads[from + column]);
      highest = Math.max(highest, quads[to - 4 + column]);
    }
    if (size < 16 || probes < size / 16 + (highest - lowest) / 4096) return undefined;
    const words = new Int32Array(((highest - lowest) >>> 5) + 1);
    for (const { quads, from, to } of ranges) {
      for (let at = from + column; at < to; at += 4) {
        words[(quads[at] - lowest) >>> 5] |= 1 << (quads[at] - lowest);
      }
    }
    return new ValueBits(words, lowest);
  }

  has(value: number): boolean {
    const bit = value - this.lowest;
    return bit >>> 5 < this.words.length && (this.words[bit >>> 5] & (1 << bit)) !== 0;
  }
}
