/**
 * A basic graph pattern with its filters.
 *
 * Delta: for a change at pattern i, the earlier patterns read the new version and the later ones
 * the old. State: only plans, dropped when the counts behind them drift.
 * Cost: the changed quads, times what each joins with.
 */
import type { Context, Operator, RowStream, Slot, Step, Trigger, View } from '../operator.js';
import { byBinding, negated, union, unitRow } from '../rows.js';
import { changedMatches, countChanges } from './changed-matches.js';
import { orderJoin, type JoinOrder, type JoinProblem } from './join-order.js';
import { nestFor, runNest, type Nest } from './nested-loops.js';
import { RandomWalks } from './random-walks.js';
import { statisticsOf, type PatternStatistics } from './statistics.js';
import { slotsOf, type Condition, type TriplePattern } from './triple-pattern.js';

interface JoinPlan {
  readonly order: JoinOrder;
  readonly nest: Nest;
}

/** A pattern's statistics are stale once it has changed by half its count and this much more. */
const LEAST_DRIFT = 8;
/** Changes smaller than this are always answered by their delta. */
const LARGE_CHANGE = 1024;

export class BasicPattern implements Operator {
  readonly name = 'pattern';
  readonly inputs = [];
  readonly certain: Slot[];
  readonly triggers: Trigger[];
  /** Whether every answer of the query needs a match of it, so that candidates apply. */
  required = false;
  private statistics?: PatternStatistics[];
  private drift: number[] = [];
  private readonly plans = new Map<string | number, JoinPlan>();

  constructor(
    private readonly context: Context,
    readonly patterns: readonly TriplePattern[],
    public conditions: readonly Condition[] = [],
  ) {
    this.certain = union(...patterns.map(slotsOf));
    this.triggers = patterns.map(({ constants }) => [constants[0], constants[1], constants[2]]);
  }

  *join(view: View, seeds: Int32Array): RowStream {
    for (const [rows, bound] of byBinding(seeds, this.context.width, this.certain)) {
      yield* runNest(this.plan(view, bound).nest, rows, () => view.index, this.context);
    }
  }

  *delta(step: Step): RowStream {
    const { context, patterns } = this;
    const { before, after } = step;
    const changes = patterns.map((pattern) => countChanges(step, pattern));
    this.noteDrift(changes);
    const total = changes.reduce((sum, count) => sum + count, 0);
    if (total > LARGE_CHANGE && this.cost(after) * 2 < total) {
      context.meter.reevaluations++;
      yield* this.join(after, unitRow(context.width));
      return yield* negated(this.join(before, unitRow(context.width)), context.width);
    }
    for (let changed = 0; changed < patterns.length; changed++) {
      if (changes[changed] === 0) continue;
      const seeds = changedMatches(step, patterns[changed], context.width);
      const { nest } =
        this.plans.get(changed) ?? this.plan(after, slotsOf(patterns[changed]), changed);
      yield* runNest(
        nest,
        seeds,
        (position) => (position < changed ? after : before).index,
        context,
      );
    }
  }

  estimate(view: View, bound: readonly Slot[]): number {
    return this.plan(
      view,
      this.certain.filter((slot) => bound.includes(slot)),
    ).order.rows;
  }

  /** Roughly how many quads it takes to find all its matches. */
  cost(view: View): number {
    return this.plan(view, []).order.cost;
  }

  /** Adds a filter for good. Only before the first answer. */
  restrict(condition: Condition): void {
    this.conditions = [...this.conditions, condition];
    this.plans.clear();
  }

  /** The same seed gives the same walks. They start from the view's candidates where that pays. */
  walks(view: View, seed = 1): RandomWalks {
    return new RandomWalks(this.plan(view, []).nest, view.index, this.context, seed);
  }

  private plan(view: View, bound: readonly Slot[], matched?: number): JoinPlan {
    const { patterns, conditions } = this;
    // Candidates hold for one version, and help only where no seed gives a start.
    const offered = (this.required && view.candidates) || view.ownCandidates?.get(this);
    const candidates = bound.length === 0 && offered?.size ? offered : undefined;
    const key = matched ?? bound.join();
    let plan = candidates ? undefined : this.plans.get(key);
    if (plan) return plan;
    const statistics = (this.statistics ??= patterns.map((pattern) =>
      statisticsOf(view.index, pattern),
    ));
    const problem: JoinProblem = { patterns, statistics, conditions, candidates, bound, matched };
    const order = orderJoin(problem);
    plan = { order, nest: nestFor(order.moves, problem) };
    if (!candidates) this.plans.set(key, plan);
    return plan;
  }

  private noteDrift(changes: number[]): void {
    const { statistics, drift } = this;
    changes.forEach((count, i) => (drift[i] = (drift[i] ?? 0) + count));
    if (statistics?.every(({ count }, i) => drift[i] <= count / 2 + LEAST_DRIFT)) return;
    this.statistics = undefined;
    this.drift = [];
    this.plans.clear();
  }
}
