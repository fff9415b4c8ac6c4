/**
 * How many rows each operator of a plan will give. Basic patterns that start a join are measured by
 * walks, and the other operators are worked out from them.
 */
import { BasicPattern } from '../query/basic/basic-pattern.js';
import { Distinct } from '../query/folds/distinct.js';
import { Group } from '../query/folds/group.js';
import type { Operator, Slot, View } from '../query/operator.js';
import { Dependent } from '../query/operators/dependent.js';
import { inOrder, Join } from '../query/operators/join.js';
import { Materialized } from '../query/operators/materialized.js';
import { Union } from '../query/operators/union.js';
import type { Plan } from '../query/plan.js';
import type { Reduction } from '../query/reduction.js';
import { union } from '../query/rows.js';

export interface Forecast {
  readonly operator: Operator;
  /** How many seed rows it gets, and the slots that they bind. */
  readonly seeds: number;
  readonly bound: readonly Slot[];
  /** For all its seeds together. */
  readonly rows: number;
  /** In the order that they run. */
  readonly inputs: readonly Forecast[];
}

/** The share of rows that pass MINUS, or a filter that could not go into a pattern. */
const UNKNOWN_SHARE = 0.5;

/** A guess that is this far too high changes nothing, if a limit or a grouping bounds the rows. */
const DOUBT = 1000;

/** The rows of a basic pattern that no seed starts. */
type Gauge = (pattern: BasicPattern, view: View) => number;

const measured: Gauge = (pattern, view) => {
  pattern.measure(view);
  return pattern.estimate(view, []);
};

/** The rows of the answer. It takes no walks where their result would not matter. */
export function expectedRows({ root, stateless }: Plan, view: View): number {
  const guessing = (share: number): number =>
    forecastOf(root, view, (pattern) => pattern.estimate(view, []) * share).rows;
  const guess = stateless ? 0 : guessing(1);
  return guess > 0 && guess === guessing(1 / DOUBT) ? guess : forecastOf(root, view).rows;
}

export function forecastOf(
  reduction: Reduction,
  view: View,
  gauge = measured,
): { rows: number; input: Forecast } {
  const input = forecast(reduction.input, view, gauge, [], 1);
  const [fold] = reduction.folds;
  const keys = fold instanceof Group ? reduction.slots.slice(0, fold.keyCount) : reduction.slots;
  const most =
    fold instanceof Group || fold instanceof Distinct
      ? keys.reduce((product, slot) => product * valuesOf(slot, input, view), 1)
      : Infinity;
  const isTotal = fold instanceof Group && keys.length === 0;
  return { rows: isTotal ? 1 : Math.min(input.rows, most, reduction.most), input };
}

function forecast(
  operator: Operator,
  view: View,
  gauge: Gauge,
  bound: readonly Slot[],
  seeds: number,
): Forecast {
  const giving = (rows: number, ...inputs: Forecast[]): Forecast => ({
    operator,
    seeds,
    bound,
    rows,
    inputs,
  });
  const isSeeded = operator.certain.some((slot) => bound.includes(slot));
  if (operator instanceof Materialized) {
    const { rows, input } = forecastOf(operator.reduction, view, gauge);
    return giving(seeds * (isSeeded ? Math.min(1, rows) : rows), input);
  }
  if (operator instanceof Join) {
    const inputs: Forecast[] = [];
    for (const { operand } of inOrder(operator.inputs, bound, () => view)) {
      const last = inputs.at(-1);
      const known = last ? union(last.bound, last.operator.certain) : bound;
      inputs.push(forecast(operand, view, gauge, known, last?.rows ?? seeds));
    }
    return giving(inputs.at(-1)!.rows, ...inputs);
  }
  if (operator instanceof Union) {
    const branches = operator.inputs.map((branch) => forecast(branch, view, gauge, bound, seeds));
    return { ...giving(branches.reduce((sum, { rows }) => sum + rows, 0)), inputs: branches };
  }
  if (operator instanceof BasicPattern && !isSeeded)
    return giving(seeds && seeds * gauge(operator, view));
  if (operator.inputs.length === 0) return giving(seeds && seeds * operator.estimate(view, bound));
  const first = forecast(operator.inputs[0], view, gauge, bound, seeds);
  const rows = first.rows * (['filter', 'minus'].includes(operator.name) ? UNKNOWN_SHARE : 1);
  if (!(operator instanceof Dependent)) return giving(rows, first);
  const right = forecast(
    operator.inputs[1],
    view,
    gauge,
    union(bound, operator.certain),
    first.rows,
  );
  return giving(operator.name === 'optional' ? Math.max(rows, right.rows) : rows, first, right);
}

/** How many values a slot takes at most. For a computed one, the root of the rows is a guess. */
function valuesOf(slot: Slot, input: Forecast, view: View): number {
  const below = ({ operator, inputs }: Forecast): number[] =>
    operator instanceof BasicPattern && operator.certain.includes(slot)
      ? [operator.distinct(view, slot)]
      : inputs.flatMap(below);
  const known = below(input);
  return known.length > 0 ? Math.max(...known) : Math.sqrt(input.rows);
}
