/**
 * An n-gram index over the literals that are objects of quads.
 *
 * Rules out: a literal that lacks a gram of a text that it must contain.
 * New literals make a new segment, which swallows the smaller ones before it. A literal that has
 * gone stays listed until then, though its id may be another term's, so readers check what they find.
 */
import type { Dictionary } from '../../rdf/dictionary.js';
import { UNBOUND } from '../../rdf/dictionary.js';
import { IdSet } from '../../runtime/id-set.js';
import type { Task } from '../../runtime/scheduler.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { OBJECT } from '../../store/quad-order.js';
import type { Run } from '../../store/run.js';
import type { Transition } from '../../store/version.js';
import type { Synopsis } from '../synopsis.js';
import { GramSegment, MOST_LITERALS } from './gram-segment.js';

/** Cells read between two pauses. */
const STRETCH = 1 << 15;
const LEAST_WEAR = 4096;

export class TextIndex implements Synopsis {
  /** Replaced whole, as the last step of a change, so that a reader needs no lock. */
  segments: readonly GramSegment[] = [];
  /** The quads removed since the last rebuild. */
  private wear = 0;

  constructor(private readonly dictionary: Dictionary) {}

  get bytes(): number {
    return this.segments.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  *rebuild({ layers }: QuadIndex): Task {
    const literals = yield* this.literalsOf(layers.map(({ added }) => added));
    this.wear = 0;
    this.segments = yield* this.segmentsOf(literals);
  }

  *absorb({ before, after, change }: Transition): Task {
    this.wear += change.removed.size;
    if (this.wear > Math.max(LEAST_WEAR, after.size / 2)) return yield* this.rebuild(after);
    const fresh = new IdSet();
    const take = (ids: Int32Array, index: QuadIndex, present: boolean): Task =>
      this.select(ids, fresh, (id) => index.count(UNBOUND, UNBOUND, id) > 0 === present);
    yield* take((yield* this.literalsOf([change.added])).ids(), before, false);
    const kept = [...this.segments];
    for (let last = kept.at(-1); last; last = kept.at(-1)) {
      const { length } = last.literals;
      if (length > fresh.size * 2 || length + fresh.size > MOST_LITERALS) break;
      yield* take(kept.pop()!.literals, after, true);
    }
    this.segments = [...kept, ...(yield* this.segmentsOf(fresh))];
  }

  private *select(ids: Int32Array, chosen: IdSet, wanted: (id: number) => boolean): Task {
    for (let i = 0; i < ids.length; i++) {
      if (wanted(ids[i]) && this.dictionary.isLiteral(ids[i])) chosen.add(ids[i]);
      if (i % 2048 === 2047) yield;
    }
  }

  private *literalsOf(runs: Run[]): Task<IdSet> {
    const literals = new IdSet();
    const read = (quads: Int32Array): void => {
      for (let at = OBJECT; at < quads.length; at += 4)
        if (this.dictionary.isLiteral(quads[at])) literals.add(quads[at]);
    };
    for (const { quads } of runs)
      for (let at = 0; at < quads.length; at += STRETCH)
        yield read(quads.subarray(at, at + STRETCH));
    return literals;
  }

  private *segmentsOf(literals: IdSet): Task<GramSegment[]> {
    const segments: GramSegment[] = [];
    for (let at = 0; at < literals.size; at += MOST_LITERALS) {
      const part = literals.ids().slice(at, at + MOST_LITERALS);
      segments.push(yield* GramSegment.of(part, this.dictionary));
    }
    return segments;
  }
}
