/**
 * The contract of the query engine. Read this first.
 *
 * A row is a run of integers: its weight, then one term id for each slot (variable), `UNBOUND`
 * where it has none. All the rows of a plan's operators have one width. A weight is a number of
 * copies, and is negative for rows that go away. Rows travel in batches, laid end to end.
 *
 * The same operators serve one-shot and standing queries, through two verbs, `join` and `delta`.
 * Operators keep no rows, but for `Materialized`, which puts the stateful folds behind this face.
 */
import type { MarkTerm, TermId } from '../rdf/dictionary.js';
import type { Terms } from '../rdf/terms.js';
import type { IdSet } from '../runtime/id-set.js';
import type { Layer } from '../store/layer.js';
import type { QuadIndex } from '../store/quad-index.js';
import type { Frequencies } from '../synopses/summary/chain.js';

/** Where a variable is in a row. Never 0, which is the weight. */
export type Slot = number;

/** Batches of rows, which their receiver may keep but not change. An empty one offers a pause. */
export type RowStream = Generator<Int32Array, void, undefined>;

/** For some slots, a superset of the values that they take in the answer. */
export type Candidates = ReadonlyMap<Slot, IdSet>;

/** One version of the data. */
export interface View {
  readonly index: QuadIndex;
  /** Only the plan's required patterns heed these. */
  readonly candidates?: Candidates;
  /** For some basic patterns, what their own text filters leave of their variables. */
  readonly ownCandidates?: ReadonlyMap<Operator, Candidates>;
}

/** From one version to another. */
export interface Step {
  readonly before: View;
  readonly after: View;
  readonly change: Layer;
}

/** The quads that can matter: `UNBOUND` matches any term. */
export type Trigger = readonly [subject: TermId, predicate: TermId, object: TermId];

export interface Operator {
  /** A word for plans and counters. */
  readonly name: string;
  readonly inputs: readonly Operator[];
  /** The slots that every row binds. */
  readonly certain: readonly Slot[];
  readonly triggers?: readonly Trigger[];

  /** Each seed row merged with each of this operator's rows that it agrees with; weights multiply. */
  join(view: View, seeds: Int32Array): RowStream;

  /** Rows whose weights add up to: its rows after, less its rows before. They may cancel out. */
  delta(step: Step): RowStream;

  /** Roughly how many rows one seed gives, if it binds these slots. */
  estimate(view: View, bound: readonly Slot[]): number;
}

/**
 * A stateful function of a changing bag of rows, such as DISTINCT or GROUP BY.
 * Its rows are narrow: a weight, then only the columns that it deals in.
 */
export interface Fold {
  /**
   * From a change of the input to the change of the output. The first call brings the whole
   * input; in later ones no two rows are the same.
   */
  apply(change: RowStream): RowStream;
  /** How many rows it holds. */
  readonly size: number;
  markTerms(mark: MarkTerm): void;
}

/** What the operators of one plan share. */
export interface Context {
  readonly terms: Terms;
  /** The cells in a row. Final once the plan is built. */
  readonly width: number;
  /** Whether changes will follow the first answer. If not, folds keep less. */
  readonly live: boolean;
  readonly meter: Meter;
  /** What joins are planned by. Without it, values are taken as uniform. */
  readonly summary?: Frequencies;
  /** False for a variable that is written once and never read: its matches need only be counted. */
  isRead(slot: Slot): boolean;
}

export interface Meter {
  /** Quads and rows looked at. */
  work: number;
  /** How often a pattern was matched afresh because that was cheaper than its delta. */
  reevaluations: number;
}
