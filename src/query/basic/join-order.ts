/**
 * Orders the patterns of a join: from each possible start, greedily by the fewest rows,
 * taking values as independent. The cheapest of those orders wins.
 */
import type { IdSet } from '../../runtime/id-set.js';
import type { Candidates, Slot } from '../operator.js';
import type { PatternStatistics } from './statistics.js';
import type { Condition, TriplePattern } from './triple-pattern.js';

/** Match a pattern, by its position, or run through a slot's candidates. */
export type Move = { pattern: number } | { slot: Slot; candidates: IdSet };

export interface JoinProblem {
  readonly patterns: readonly TriplePattern[];
  readonly statistics: readonly PatternStatistics[];
  readonly conditions: readonly Condition[];
  readonly candidates?: Candidates;
  /** The slots that the seeds bind. */
  readonly bound: readonly Slot[];
  /** A pattern that the seeds have matched already. */
  readonly matched?: number;
}

export interface JoinOrder {
  readonly moves: Move[];
  /** Expected for one seed. */
  readonly rows: number;
  /** In quads read. */
  readonly cost: number;
}

/** A search in the index costs about as much as reading this many quads. */
const SEEK_COST = 3;
const CONDITION_COST = 6;
const CONDITION_SELECTIVITY = 0.3;
const MOST_STARTS = 12;

export function orderJoin(problem: JoinProblem): JoinOrder {
  const { patterns, statistics, candidates, bound, matched } = problem;
  const open = [...patterns.keys()].filter((pattern) => pattern !== matched);
  const starts: Move[] = open
    .toSorted((a, b) => statistics[a].count - statistics[b].count)
    .slice(0, MOST_STARTS)
    .map((pattern) => ({ pattern }));
  for (const [slot, set] of candidates ?? []) {
    const usable = !bound.includes(slot) && patterns.some(({ slots }) => slots.includes(slot));
    if (usable) starts.push({ slot, candidates: set });
  }
  const orders = starts.map((start) => {
    const order = new PartialOrder(problem);
    order.take(start);
    const left = new Set(
      open.filter((pattern) => !('pattern' in start) || pattern !== start.pattern),
    );
    while (left.size > 0) {
      const pattern = order.mostSelective(left);
      left.delete(pattern);
      order.take({ pattern });
    }
    return order;
  });
  return orders.reduce(
    (best, order) => (order.cost < best.cost ? order : best),
    orders[0] ?? new PartialOrder(problem),
  );
}

class PartialOrder implements JoinOrder {
  readonly moves: Move[] = [];
  rows = 1;
  cost = 0;
  /** For each bound slot, how many values it is drawn from. */
  private readonly spread = new Map<Slot, number>();
  private waiting: readonly Condition[];

  constructor(private readonly problem: JoinProblem) {
    for (const slot of problem.bound) this.spread.set(slot, 1);
    this.waiting = problem.conditions;
  }

  /** Patterns that share no slot with the join so far come last, unless they are tiny. */
  mostSelective(patterns: Set<number>): number {
    let [best, fewest] = [-1, Infinity];
    for (const pattern of patterns) {
      const rows = this.fanOut(pattern) * this.survival(pattern);
      if (rows < fewest || best < 0) [best, fewest] = [pattern, rows];
    }
    return best;
  }

  take(move: Move): void {
    this.moves.push(move);
    if ('slot' in move) {
      this.cost += this.rows *= move.candidates.size;
      this.spread.set(move.slot, Math.max(1, move.candidates.size));
    } else {
      const fanOut = this.fanOut(move.pattern);
      this.cost += this.rows * (SEEK_COST + fanOut);
      this.rows *= fanOut * this.survival(move.pattern);
      const { distinct } = this.problem.statistics[move.pattern];
      this.problem.patterns[move.pattern].slots.forEach((slot, column) => {
        const known = this.spread.get(slot) ?? this.problem.candidates?.get(slot)?.size ?? Infinity;
        if (slot !== 0) this.spread.set(slot, Math.max(1, Math.min(known, distinct[column])));
      });
    }
    this.waiting = this.waiting.filter(({ slots }) => {
      if (!slots.every((slot) => this.spread.has(slot))) return true;
      this.cost += this.rows * CONDITION_COST;
      this.rows *= CONDITION_SELECTIVITY;
      return false;
    });
  }

  private fanOut(pattern: number): number {
    const { count, distinct } = this.problem.statistics[pattern];
    return this.problem.patterns[pattern].slots.reduce((rows, slot, column) => {
      const spread = this.spread.get(slot);
      return spread === undefined ? rows : rows / Math.max(spread, distinct[column]);
    }, count);
  }

  /** The share of a pattern's matches whose new values are candidates. */
  private survival(pattern: number): number {
    const { distinct } = this.problem.statistics[pattern];
    return this.problem.patterns[pattern].slots.reduce((share, slot, column) => {
      const candidates = this.spread.has(slot) ? undefined : this.problem.candidates?.get(slot);
      return candidates ? share * Math.min(1, candidates.size / distinct[column]) : share;
    }, 1);
  }
}
