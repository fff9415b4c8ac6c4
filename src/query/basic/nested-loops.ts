/** Runs a join order as index nested loops, over one row of registers. This is the hot path. */
import type { IdSet } from '../../runtime/id-set.js';
import { Cursor } from '../../store/cursor.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { admits, firstGraph } from '../graph-scope.js';
import type { Context, RowStream, Slot } from '../operator.js';
import { RowBuffer } from '../rows.js';
import type { JoinProblem, Move } from './join-order.js';
import type { Condition, TriplePattern } from './triple-pattern.js';

/** One level of the nest. */
export interface Loop {
  /** Which pattern it matches, or -1 if it runs through `candidates[0]`. */
  readonly position: number;
  readonly pattern: TriplePattern;
  /** For each column, the slot that it is looked up by, or 0. */
  readonly reads: readonly Slot[];
  /** The columns that bind a slot, those slots, and their candidates. */
  readonly columns: readonly number[];
  readonly writes: readonly Slot[];
  readonly candidates: readonly (IdSet | undefined)[];
  /** Whether a slot is written twice, as in `?x :knows ?x`. */
  readonly repeats: boolean;
  readonly conditions: readonly Condition[];
}

export interface Nest {
  /** The conditions that the seeds decide. */
  readonly conditions: readonly Condition[];
  readonly loops: readonly Loop[];
}

/** Quads read between two pauses. */
const STRETCH = 4096;
const idleCursors: Cursor[] = [];

export function nestFor(moves: readonly Move[], problem: JoinProblem): Nest {
  const bound = new Set(problem.bound);
  let waiting = problem.conditions;
  const decided = (): Condition[] => {
    const ready = waiting.filter(({ slots }) => slots.every((slot) => bound.has(slot)));
    waiting = waiting.filter((condition) => !ready.includes(condition));
    return ready;
  };
  const conditions = decided();
  const loops = moves.map((move): Loop => {
    const position = 'pattern' in move ? move.pattern : -1;
    const pattern = problem.patterns[Math.max(position, 0)];
    const slots = 'pattern' in move ? pattern.slots : [move.slot];
    const reads = slots.map((slot) => (bound.has(slot) ? slot : 0));
    const columns = [...slots.keys()].filter((column) => slots[column] !== reads[column]);
    const writes = columns.map((column) => slots[column]);
    for (const slot of writes) bound.add(slot);
    const candidates = writes.map((slot) => problem.candidates?.get(slot));
    const repeats = new Set(writes).size < writes.length;
    return {
      position,
      pattern,
      reads,
      columns,
      writes,
      candidates,
      repeats,
      conditions: decided(),
    };
  });
  return { conditions, loops };
}

/** `indexFor` gives the version that the pattern at each position reads. */
export function* runNest(
  nest: Nest,
  seeds: Int32Array,
  indexFor: (position: number) => QuadIndex,
  context: Context,
): RowStream {
  const run = new NestRun(
    nest,
    seeds,
    nest.loops.map(({ position }) => indexFor(position)),
    context,
  );
  try {
    for (let more = true; more;) {
      more = run.advance();
      yield run.output.take();
    }
  } finally {
    for (const cursor of run.cursors) {
      cursor.release();
      idleCursors.push(cursor);
    }
  }
}

class NestRun {
  readonly output: RowBuffer;
  readonly cursors: Cursor[];
  private readonly row: Int32Array;
  private nextSeed = 0;
  private nextCandidate = 0;
  /** The loop that moves next; -1 for the seeds. */
  private depth = -1;

  constructor(
    private readonly nest: Nest,
    private readonly seeds: Int32Array,
    private readonly indexes: QuadIndex[],
    private readonly context: Context,
  ) {
    this.output = new RowBuffer(context.width);
    this.row = new Int32Array(context.width);
    this.cursors = nest.loops.map(() => idleCursors.pop() ?? new Cursor());
  }

  /** Works for a while, and tells whether there is more to do. */
  advance(): boolean {
    const { row, seeds, output, cursors } = this;
    const { loops } = this.nest;
    let { depth } = this;
    let work = 0;
    for (; work < STRETCH && !output.full; work++) {
      if (depth < 0) {
        if (this.nextSeed === seeds.length) break;
        for (let slot = 0; slot < row.length; slot++) row[slot] = seeds[this.nextSeed++];
        if (!allHold(this.nest.conditions, row)) continue;
      } else {
        const loop = loops[depth];
        if (loop.position < 0 ? !this.takeCandidate(loop) : !cursors[depth].next()) {
          depth--;
          continue;
        }
        if (loop.position >= 0 && !bind(loop, cursors[depth], this.indexes[depth], row)) continue;
        if (!allHold(loop.conditions, row)) continue;
      }
      if (depth === loops.length - 1) output.add(row);
      else this.open(++depth);
    }
    this.depth = depth;
    this.context.meter.work += work;
    return depth >= 0 || this.nextSeed < seeds.length;
  }

  private open(depth: number): void {
    const loop = this.nest.loops[depth];
    if (loop.position < 0) this.nextCandidate = 0;
    else openLoop(this.cursors[depth], loop, this.indexes[depth], this.row);
  }

  private takeCandidate({ writes, candidates }: Loop): boolean {
    if (this.nextCandidate === candidates[0]!.size) return false;
    this.row[writes[0]] = candidates[0]!.at(this.nextCandidate++);
    return true;
  }
}

export function openLoop(cursor: Cursor, loop: Loop, index: QuadIndex, row: Int32Array): Cursor {
  const { reads } = loop;
  const { constants } = loop.pattern;
  return cursor.open(
    index,
    reads[0] === 0 ? constants[0] : row[reads[0]],
    reads[1] === 0 ? constants[1] : row[reads[1]],
    reads[2] === 0 ? constants[2] : row[reads[2]],
    reads[3] === 0 ? constants[3] : row[reads[3]],
  );
}

export function bind(loop: Loop, cursor: Cursor, index: QuadIndex, row: Int32Array): boolean {
  const { quads, at } = cursor;
  const { columns, writes, candidates } = loop;
  for (let i = 0; i < columns.length; i++) {
    const id = (row[writes[i]] = quads[at + columns[i]]);
    if (candidates[i]?.has(id) === false) return false;
  }
  for (let i = 0; loop.repeats && i < columns.length; i++) {
    if (row[writes[i]] !== quads[at + columns[i]]) return false;
  }
  const { scope } = loop.pattern;
  if (scope.kind === 'one') return true;
  if (scope.kind === 'variable') return admits(scope, cursor.graph);
  return firstGraph(index, scope, cursor) === cursor.graph;
}

export function allHold(conditions: readonly Condition[], row: Int32Array): boolean {
  for (let i = 0; i < conditions.length; i++) if (!conditions[i].holds(row, 0)) return false;
  return true;
}
