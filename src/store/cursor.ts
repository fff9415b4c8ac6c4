/**
 * Walks the quads of an index that match a pattern, layer by layer, in no promised order.
 * It can be opened again and again, and allocates nothing while it runs.
 */
import { UNBOUND, type TermId } from '../rdf/dictionary.js';
import type { Layer } from './layer.js';
import {
  COLUMNS,
  compareQuads,
  GRAPH,
  GSPO,
  NO_QUADS,
  OBJECT,
  OSPG,
  POSG,
  PREDICATE,
  SPOG,
  SUBJECT,
  type Order,
} from './quad-order.js';

/** By which of subject (1), predicate (2) and object (4) are bound: the order, and the depth in it. */
const ORDER_FOR: Order[] = [SPOG, SPOG, POSG, SPOG, OSPG, OSPG, POSG, SPOG];
const DEPTH_FOR = [0, 1, 1, 2, 1, 2, 2, 3];
/** Ranges shorter than this are filtered by graph without asking whether the graph is smaller. */
const SHORT_RANGE = 1024;

interface Layered {
  readonly layers: readonly Layer[];
}

interface Range {
  quads: Int32Array;
  from: number;
  to: number;
  /** For removals: how far the walk has come. */
  at: number;
  layer: number;
}

export class Cursor {
  /** After `next`, the quad is at `at` in `quads`. */
  quads: Int32Array = NO_QUADS;
  at = 0;
  private end = 0;
  private readonly pattern = new Int32Array(4);
  private readonly additions: Range[] = [];
  private readonly removals: Range[] = [];
  private additionCount = 0;
  private removalCount = 0;
  private nextAddition = 0;
  /** The removals from here on are newer than the range being walked. */
  private firstRemoval = 0;
  private order: Order = SPOG;
  /** Whether the ranges can hold quads that do not match. */
  private inexact = false;

  get subject(): TermId {
    return this.quads[this.at + SUBJECT];
  }

  get predicate(): TermId {
    return this.quads[this.at + PREDICATE];
  }

  get object(): TermId {
    return this.quads[this.at + OBJECT];
  }

  get graph(): TermId {
    return this.quads[this.at + GRAPH];
  }

  /** `UNBOUND` matches anything. */
  open(index: Layered, subject: TermId, predicate: TermId, object: TermId, graph: TermId): this {
    const { pattern } = this;
    pattern[SUBJECT] = subject;
    pattern[PREDICATE] = predicate;
    pattern[OBJECT] = object;
    pattern[GRAPH] = graph;
    const bound = (subject ? 1 : 0) | (predicate ? 2 : 0) | (object ? 4 : 0);
    const cells = this.seek(index.layers, ORDER_FOR[bound], DEPTH_FOR[bound]);
    if (this.inexact && cells > SHORT_RANGE && subject === UNBOUND) {
      if (this.seek(index.layers, GSPO, 1) < cells) this.inexact = true;
      else this.seek(index.layers, ORDER_FOR[bound], DEPTH_FOR[bound]);
    }
    return this;
  }

  next(): boolean {
    for (;;) {
      this.at += 4;
      if (this.at >= this.end && !this.enterNextRange()) return false;
      if (this.inexact && !this.matches()) continue;
      if (this.firstRemoval === this.removalCount || !this.wasRemoved()) return true;
    }
  }

  /** How many quads match. Call it in place of `next`. */
  count(): number {
    if (!this.inexact) return this.atMost() - length(this.removals, this.removalCount);
    let count = 0;
    while (this.next()) count++;
    return count;
  }

  /** An upper bound on `count` that never scans. */
  atMost(): number {
    return length(this.additions, this.additionCount);
  }

  /**
   * Moves to the quad at `position`, below `atMost`, and tells whether it is a match.
   * Uniform positions give a uniform sample. It does not mix with `next`.
   */
  jump(position: number): boolean {
    let offset = position * 4;
    for (let i = 0; i < this.additionCount; i++) {
      const { quads, from, to, layer } = this.additions[i];
      if (offset >= to - from) {
        offset -= to - from;
        continue;
      }
      this.quads = quads;
      this.at = from + offset;
      for (let j = 0; j < this.removalCount; j++) {
        if (this.removals[j].layer > layer && this.isAmong(this.removals[j])) return false;
      }
      return !this.inexact || this.matches();
    }
    return false;
  }

  /** Lets go of the index, so that a cursor kept for later does not keep old layers alive. */
  release(): void {
    this.quads = NO_QUADS;
    for (const range of this.additions) range.quads = NO_QUADS;
    for (const range of this.removals) range.quads = NO_QUADS;
  }

  /** Collects the ranges, and gives the number of cells in those of additions. */
  private seek(layers: readonly Layer[], order: Order, depth: number): number {
    const { pattern } = this;
    const graph = pattern[GRAPH];
    this.order = order;
    this.additionCount = this.removalCount = this.nextAddition = this.firstRemoval = 0;
    this.at = this.end = 0;
    this.inexact = false;
    let cells = 0;
    for (let layer = 0; layer < layers.length; layer++) {
      const { added, removed } = layers[layer];
      if (removed.size > 0 && cells > 0) {
        const sorted = removed.sorted(order);
        if (sorted.seek(pattern, depth)) {
          setRange(this.removals, this.removalCount++, sorted, layer);
          if (graph !== UNBOUND && removed.onlyGraph !== graph) this.inexact = true;
        }
      }
      const sorted = added.sorted(order);
      if (!sorted.seek(pattern, depth)) continue;
      setRange(this.additions, this.additionCount++, sorted, layer);
      cells += sorted.to - sorted.from;
      if (graph !== UNBOUND && added.onlyGraph !== graph) this.inexact = true;
    }
    return cells;
  }

  private enterNextRange(): boolean {
    if (this.nextAddition === this.additionCount) return false;
    const { quads, from, to, layer } = this.additions[this.nextAddition++];
    this.quads = quads;
    this.at = from;
    this.end = to;
    for (let i = this.firstRemoval; i < this.removalCount; i++) {
      const removal = this.removals[i];
      removal.at = removal.from;
      if (removal.layer <= layer) this.firstRemoval++;
    }
    return true;
  }

  private matches(): boolean {
    const { pattern, quads, at } = this;
    for (let column = GRAPH; column >= SUBJECT; column--) {
      if (pattern[column] !== UNBOUND && pattern[column] !== quads[at + column]) return false;
    }
    return true;
  }

  /** Removals are sorted as the range is, so they are walked in step with it. */
  private wasRemoved(): boolean {
    const columns = COLUMNS[this.order];
    for (let i = this.firstRemoval; i < this.removalCount; i++) {
      const removal = this.removals[i];
      for (; removal.at < removal.to; removal.at += 4) {
        const comparison = compareQuads(columns, 4, removal.quads, removal.at, this.quads, this.at);
        if (comparison === 0) return true;
        if (comparison > 0) break;
      }
    }
    return false;
  }

  private isAmong({ quads, from, to }: Range): boolean {
    while (from < to) {
      const middle = ((from + to) >>> 3) << 2;
      const comparison = compareQuads(COLUMNS[this.order], 4, quads, middle, this.quads, this.at);
      if (comparison === 0) return true;
      if (comparison < 0) from = middle + 4;
      else to = middle;
    }
    return false;
  }
}

function setRange(
  ranges: Range[],
  position: number,
  { quads, from, to }: Pick<Range, 'quads' | 'from' | 'to'>,
  layer: number,
): void {
  if (position === ranges.length) ranges.push({ quads, from, to, at: from, layer });
  const range = ranges[position];
  range.quads = quads;
  range.from = from;
  range.to = to;
  range.layer = layer;
}

function length(ranges: Range[], count: number): number {
  let cells = 0;
  for (let i = 0; i < count; i++) cells += ranges[i].to - ranges[i].from;
  return cells / 4;
}
