/**
 * The cost model of `auto`. Costs are in quads read, as the planner counts them.
 *
 * The stages share a part of what the exact join is expected to cost: a small part where the wait
 * would be noticed, and a larger one of the work that the join would waste on dead ends, which is
 * all that candidates can save it. A stage starts if its cost fits, and is stopped when its time is up.
 */
import type { Refinement, Stage } from './stage.js';

export const QUADS_PER_MS = 20_000;
/** A wait that a person notices. */
const NOTICEABLE = 50 * QUADS_PER_MS;
/** Below this much waste, setting a stage up costs what it could save. */
const LEAST_WASTE = 5 * QUADS_PER_MS;
const SHARE_OF_WAIT = 0.06;
const SHARE_OF_WASTE = 0.15;
/** What each pattern costs for a row that is found, whatever the candidates. */
const USEFUL_COST = 4;
/** What it costs to hand a row to a subscriber. */
const ROW_COST = 10;

export class Budget {
  private allowance: number;

  constructor(private readonly refinement: Refinement) {
    const { plan, snapshot } = refinement.setting;
    const { limit, offset, order, input } = plan.query.select;
    const sum = (of: (pattern: (typeof plan.required)[0]) => number): number =>
      plan.required.reduce((total, pattern) => total + of(pattern), 0);
    const cost = sum((pattern) => pattern.cost(snapshot));
    const rows = sum((pattern) => pattern.estimate(snapshot, []));
    const useful = rows * USEFUL_COST * sum(({ patterns }) => patterns.length);
    const stopsShort = order.length === 0 && !isGrouped(input);
    const part = stopsShort ? Math.min(1, (offset + limit) / Math.max(1, rows)) : 1;
    const [wait, waste] = [(cost + rows * ROW_COST) * part, (cost - useful) * part];
    this.allowance = Math.max(
      wait < NOTICEABLE ? 0 : wait * SHARE_OF_WAIT,
      waste < LEAST_WASTE ? 0 : waste * SHARE_OF_WASTE,
    );
  }

  admits(stage: Stage): boolean {
    if (!stage.cost) return stage.applies(this.refinement);
    return (
      this.allowance > 0 &&
      stage.applies(this.refinement) &&
      stage.cost(this.refinement) <= this.allowance
    );
  }

  /** Does a stage's work, which heeds the refinement's deadline, and charges for its time. */
  async spend(stage: Stage, work: () => Promise<void>): Promise<void> {
    if (!stage.cost) return work();
    const started = performance.now();
    this.refinement.deadline = started + this.allowance / QUADS_PER_MS;
    await work();
    this.refinement.deadline = Infinity;
    this.allowance -= (performance.now() - started) * QUADS_PER_MS;
  }
}

function isGrouped(pattern: object): boolean {
  if ('aggregates' in pattern) return true;
  return 'input' in pattern && isGrouped(pattern.input as object);
}
