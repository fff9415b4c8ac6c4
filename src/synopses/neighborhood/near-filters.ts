/**
 * A Bloom filter of each vertex's direct neighbors, all in one array.
 *
 * An insert sets bits. A delete leaves them, which is sound. A filter is made anew once it has
 * seen as many changes as it had room for.
 */
import { grown } from '../../../streams/byte-table.js';
import type { Dictionary, TermId } from '../../rdf/dictionary.js';
import type { Task } from '../../runtime/scheduler.js';
import { QuadIndex } from '../../store/quad-index.js';
import type { Transition } from '../../store/version.js';
import { Adjacency, forEachRelation } from '../relations.js';
import { BloomShape } from './blocked-bloom.js';

const SHAPE = new BloomShape(0.01);
/** A vertex with more relations than this is saturated: anything may be its neighbor. */
export const HUB_DEGREE = 4096;
const SATURATED = -1;

export class NearFilters {
  private words = new Int32Array(0);
  private used = 0;
  private abandoned = 0;
  /** Three numbers for each vertex: where its filter starts, its length, and the changes it can take. */
  private filters = new Int32Array(0);
  private readonly adjacency: Adjacency;

  constructor(private readonly dictionary: Dictionary) {
    this.adjacency = new Adjacency(dictionary);
  }

  get bytes(): number {
    return this.words.byteLength + this.filters.byteLength;
  }

  isSaturated(vertex: TermId): boolean {
    return this.filters[vertex * 3 + 1] === SATURATED;
  }

  mayBeNeighbors(vertex: TermId, other: TermId): boolean {
    const { filters, words } = this;
    if (vertex * 3 >= filters.length) return false;
    return (
      this.isSaturated(vertex) ||
      SHAPE.mayHave(words, filters[vertex * 3], filters[vertex * 3 + 1], other)
    );
  }

  *rebuild(index: QuadIndex): Task {
    const degrees = new Int32Array(this.dictionary.limit);
    yield* forEachRelation(index, this.dictionary, (subject, _, object) => {
      degrees[subject]++;
      degrees[object]++;
    });
    this.filters = new Int32Array(degrees.length * 3);
    this.used = this.abandoned = 0;
    degrees.forEach((degree, vertex) => this.allot(vertex, degree, degree >> 2));
    this.words = new Int32Array(this.used);
    yield* forEachRelation(index, this.dictionary, (subject, _, object) => {
      this.set(subject, object);
      this.set(object, subject);
    });
  }

  *absorb({ after, change }: Transition): Task {
    const filters = (this.filters = grown(this.filters, this.dictionary.limit * 3));
    const worn: TermId[] = [];
    const wear = (vertex: TermId): void =>
      void (filters[vertex * 3 + 2]-- === 0 && worn.push(vertex));
    for (const run of [change.added, change.removed]) {
      yield* forEachRelation(QuadIndex.of(run), this.dictionary, (subject, _, object) => {
        wear(subject);
        wear(object);
        if (run === change.removed) return;
        this.set(subject, object);
        this.set(object, subject);
      });
    }
    for (const vertex of worn) yield this.renew(after, vertex);
    if (this.abandoned > Math.max(this.used / 2, 4096)) yield* this.rebuild(after);
  }

  private renew(index: QuadIndex, vertex: TermId): void {
    const neighbors: TermId[] = [];
    this.adjacency.relations(index, vertex, (subject, _, object) =>
      neighbors.push(subject === vertex ? object : subject),
    );
    this.abandoned += Math.max(0, this.filters[vertex * 3 + 1]);
    this.allot(vertex, neighbors.length, (neighbors.length + 1) >> 1);
    this.words = grown(this.words, this.used);
    for (const neighbor of neighbors) this.set(vertex, neighbor);
  }

  private allot(vertex: TermId, degree: number, room: number): void {
    const length = degree > HUB_DEGREE ? SATURATED : SHAPE.wordsFor(degree + room);
    this.filters[vertex * 3] = this.used;
    this.filters[vertex * 3 + 1] = length;
    this.filters[vertex * 3 + 2] = room;
    this.used += Math.max(0, length);
  }

  private set(vertex: TermId, neighbor: TermId): void {
    const length = this.filters[vertex * 3 + 1];
    if (length > 0) SHAPE.add(this.words, this.filters[vertex * 3], length, neighbor);
  }
}
