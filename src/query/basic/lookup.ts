/**
 * The matches of one pattern, for one row after another: to list, to sample or to search.
 *
 * It reads the sorted runs directly where they hold one graph and nothing of the range has been
 * removed, and leaves the other cases to a `Cursor`. It allocates nothing for a row.
 */
import { UNBOUND } from '../../rdf/dictionary.js';
import { Cursor } from '../../store/cursor.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { GRAPH, NO_QUADS, OSPG, POSG, SPOG, type Order } from '../../store/quad-order.js';
import type { Run, SortedQuads } from '../../store/run.js';
import { admits, firstGraph } from '../graph-scope.js';
import type { Access } from './nest.js';
import { SortedRange, ValueBits } from './sorted-range.js';

/** By which of subject (1), predicate (2) and object (4) are known: the order that they lead. */
const ORDER_LED_BY: Order[] = [SPOG, SPOG, POSG, SPOG, OSPG, OSPG, POSG, SPOG];
/** After this many probes for one key, its range is found once and searched from then on. */
const PROBES_BEFORE_LOCATING = 8;

const probe = new Cursor();
const quad = new Int32Array(4);

const isMixed = (run: Run): boolean => run.size > 0 && run.onlyGraph === UNBOUND;

export class Lookup {
  access!: Access;
  /** After `next` or `jump`, the quad is at `at` in `quads`. */
  quads: Int32Array = NO_QUADS;
  at = 0;
  private end = 0;
  private index!: QuadIndex;
  private readonly key = new Int32Array(4);
  private readonly cursor = new Cursor();
  /** One for each layer that can have matches: `layers` of them, or -1 before the first search. */
  private readonly ranges: SortedRange[] = [];
  private layers = -1;
  private removals: SortedQuads[] = [];
  private depth = 0;
  private mixed = false;
  /** These are for the current key. `size` is -1 until its matches are located. */
  private size = -1;
  private direct = false;
  private nextRange = 0;
  private probes = 0;
  private bits?: ValueBits;

  attach(access: Access, index: QuadIndex): this {
    this.access = access;
    this.index = index;
    this.layers = this.size = this.key[0] = -1;
    return this;
  }

  /** Lets go of the index, so that a lookup kept for later does not keep old layers alive. */
  release(): void {
    for (let i = 0; i < this.layers; i++) this.ranges[i].release();
    this.cursor.release();
    this.quads = NO_QUADS;
    this.removals.length = 0;
    this.bits = undefined;
    this.access = this.index = undefined!;
  }

  /** Takes its key from the row. What it knows of the matches stays while the key does. */
  aim(row: Int32Array): void {
    const { key } = this;
    const { reads, pattern } = this.access;
    for (let column = 0; column < 4; column++) {
      const id = reads[column] === 0 ? pattern.constants[column] : row[reads[column]];
      if (id === key[column]) continue;
      key[column] = id;
      this.size = -1;
      this.probes = 0;
      this.bits = undefined;
    }
  }

  /** Finds the matches, and gives an upper bound on their number. */
  locate(): number {
    if (this.size >= 0) return this.size;
    if (this.layers < 0) this.findLayers();
    const { key, depth, ranges, removals } = this;
    let direct = !this.mixed;
    for (let i = 0; direct && i < removals.length; i++) direct = !removals[i].seek(key, depth);
    if (!(this.direct = direct)) return (this.size = this.openCursor().atMost());
    let size = 0;
    for (let i = 0; i < this.layers; i++) size += ranges[i].seek(key, depth);
    return (this.size = size);
  }

  /** The exact number of matches, in one graph. After `locate`. */
  count(): number {
    return this.direct ? this.size : this.openCursor().count();
  }

  /** Goes back to before the first match. After `locate`. */
  rewind(): void {
    this.at = this.end = this.nextRange = 0;
    if (!this.direct) this.openCursor();
  }

  next(): boolean {
    if ((this.at += 4) < this.end) return true;
    if (!this.direct) {
      while (this.cursor.next()) if (this.adoptCursor()) return true;
      return false;
    }
    while (this.nextRange < this.layers) {
      const range = this.ranges[this.nextRange++];
      this.quads = range.quads;
      if ((this.at = range.from) < (this.end = range.to)) return true;
    }
    return false;
  }

  /** Moves to the quad at a position below `locate`'s bound, and tells whether it is a match. */
  jump(position: number): boolean {
    if (!this.direct) return this.cursor.jump(position) && this.adoptCursor();
    for (let i = 0, offset = position * 4; ; i++) {
      const { quads, from, to } = this.ranges[i];
      this.quads = quads;
      if ((this.at = from + offset) < to) return true;
      offset -= to - from;
    }
  }

  /** Whether the row, which now binds all the pattern's slots, is a match. */
  has(row: Int32Array): boolean {
    const { column, pattern } = this.access;
    if (column < 0) return this.probe(row);
    const value = row[pattern.slots[column]];
    if (this.bits) return this.bits.has(value);
    if (++this.probes > PROBES_BEFORE_LOCATING) this.locate();
    if (this.size < 0 || !this.direct) return this.probe(row);
    const { ranges, layers, probes } = this;
    // Each time that the probes double, they may have come to cost more than bits would.
    if (probes >= 32 && (probes & (probes - 1)) === 0) {
      this.bits = ValueBits.ifWorth(probes, ranges.slice(0, layers), column);
    }
    for (let i = 0; i < layers; i++) if (ranges[i].has(column, value)) return true;
    return false;
  }

  private probe(row: Int32Array): boolean {
    const { constants, slots, scope } = this.access.pattern;
    for (let i = 0; i < 4; i++) quad[i] = slots[i] === 0 ? constants[i] : row[slots[i]];
    if (quad[GRAPH] !== UNBOUND) return admits(scope, quad[GRAPH]) && this.index.has(quad);
    let found = false;
    probe.open(this.index, quad[0], quad[1], quad[2], UNBOUND);
    while (!found && probe.next()) found = admits(scope, probe.graph);
    probe.release();
    return found;
  }

  private findLayers(): void {
    const { key, ranges } = this;
    const { scope, constants } = this.access.pattern;
    const known = (key[0] ? 1 : 0) | (key[1] ? 2 : 0) | (key[2] ? 4 : 0);
    const order = ORDER_LED_BY[known];
    this.depth = (known & 1) + ((known >> 1) & 1) + (known >> 2);
    this.layers = 0;
    this.mixed = scope.kind !== 'one';
    const byObject = known === 6 && constants[1] !== UNBOUND;
    for (const { added, removed } of this.index.layers) {
      if ((this.mixed ||= isMixed(added) || isMixed(removed))) return;
      if (removed.onlyGraph === key[GRAPH]) this.removals.push(removed.sorted(order));
      if (added.onlyGraph !== key[GRAPH]) continue;
      (ranges[this.layers++] ??= new SortedRange()).attach(added.sorted(order), byObject);
    }
  }

  private openCursor(): Cursor {
    const { key } = this;
    return this.cursor.open(this.index, key[0], key[1], key[2], key[3]);
  }

  /** Takes the cursor's quad, if the scope has it. In a merge, one copy of a triple stands for all. */
  private adoptCursor(): boolean {
    const { cursor } = this;
    const { scope } = this.access.pattern;
    this.quads = cursor.quads;
    this.at = cursor.at;
    if (scope.kind === 'one') return true;
    if (scope.kind === 'variable') return admits(scope, cursor.graph);
    return firstGraph(this.index, scope, cursor) === cursor.graph;
  }
}
