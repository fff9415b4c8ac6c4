/**
 * What the planner knows of a join. Each pattern's count is exact, constants included, since the
 * index gives it for one search. How patterns go together comes from the graph summary, and where
 * that cannot tell, from a sample of how their values repeat. All but the counts is found on demand.
 */
import { RDF_TYPE, UNBOUND } from '../../rdf/dictionary.js';
import { mix } from '../../runtime/row-table.js';
import { Cursor } from '../../store/cursor.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { GRAPH, OBJECT, SUBJECT } from '../../store/quad-order.js';
import { Chain } from '../../synopses/summary/chain.js';
import type { Edge } from '../../synopses/summary/dfs-code.js';
import { classLabel } from '../../synopses/summary/labels.js';
import type { Context, Slot } from '../operator.js';
import type { Condition, TriplePattern } from './triple-pattern.js';

const VALUE_SAMPLES = 12;
const CONDITION_SAMPLES = 48;
const USUAL_SELECTIVITY = 0.3;
/** Larger joins are planned by their counts and samples alone. */
const LONGEST_CHAIN = 64;
/** A count has drifted once it has doubled or halved, give or take this many. */
const LEAST_DRIFT = 8;

const cursor = new Cursor();

export class Statistics {
  readonly counts: number[];
  /** The patterns' positions, in an order that does not depend on how the query lists them. */
  readonly canonical: number[];
  /** By slot, the patterns that have it, in canonical order. */
  readonly users: number[][] = [];
  private readonly chain?: Chain;
  private readonly spreads: (number | undefined)[] = [];
  private readonly selectivities = new Map<Condition, number>();

  constructor(
    readonly context: Context,
    readonly patterns: readonly TriplePattern[],
    readonly conditions: readonly Condition[],
    index: QuadIndex,
  ) {
    const counts = (this.counts = patterns.map((pattern) => countOf(index, pattern)));
    let colors: number[] | undefined;
    this.canonical = [...patterns.keys()].sort(
      (a, b) => counts[a] - counts[b] || (colors ??= this.colors())[a] - colors[b],
    );
    for (const position of this.canonical) {
      for (const slot of patterns[position].slots) {
        if (slot !== 0 && this.users[slot]?.at(-1) !== position)
          (this.users[slot] ??= []).push(position);
      }
    }
    if (context.summary && patterns.length > 1 && patterns.length <= LONGEST_CHAIN) {
      this.chain = new Chain(context.summary, patterns.map(edgeOf), context.live);
    }
  }

  hasDrifted(index: QuadIndex): boolean {
    return this.patterns.some((pattern, i) => {
      const [now, then] = [countOf(index, pattern), this.counts[i]];
      return Math.max(now, then) > Math.min(now, then) * 2 + LEAST_DRIFT;
    });
  }

  /** How many matches a pattern has for each row that matches `placed` and binds `bound`. */
  fanOut(
    index: QuadIndex,
    position: number,
    bound: readonly boolean[],
    placed: readonly number[],
  ): number {
    const { slots } = this.patterns[position];
    let rows = this.counts[position];
    for (let column = 0, covered = false; column < 4 && rows > 0; column++) {
      if (!bound[slots[column]] || (column === OBJECT && covered)) continue;
      const isEnd = column === SUBJECT || column === OBJECT;
      const overlap = isEnd ? this.chain?.selectivity(position, slots[column], placed) : undefined;
      rows *= overlap?.share ?? 1 / this.distinct(index, position, column);
      covered ||= overlap?.both ?? false;
    }
    return rows;
  }

  /** About how many different values a pattern has in a column with a slot. */
  distinct(index: QuadIndex, position: number, column: number): number {
    return (this.spreads[position * 4 + column] ??= Math.max(
      1,
      spreadOf(index, this.patterns[position], column, this.counts[position]),
    ));
  }

  selectivity(condition: Condition): number {
    const { expression } = condition;
    const excludes = expression.type === 'call' && ['!=', 'notin'].includes(expression.name);
    return this.selectivities.get(condition) ?? (excludes ? 0.9 : USUAL_SELECTIVITY);
  }

  /** Tries each condition on a sample of a pattern that binds all its slots. */
  sampleConditions(index: QuadIndex, conditions: readonly Condition[]): void {
    const row = new Int32Array(this.context.width);
    for (const condition of conditions) {
      const covers = (at: number): boolean =>
        condition.slots.every((slot) => this.patterns[at].slots.includes(slot));
      const pattern = this.patterns[this.canonical.find(covers) ?? -1] as TriplePattern | undefined;
      if (!pattern || this.selectivities.has(condition)) continue;
      let passed = 0;
      const tried = sample(index, pattern, CONDITION_SAMPLES, ({ quads, at }) => {
        pattern.slots.forEach((slot, column) => (row[slot] = quads[at + column]));
        if (condition.holds(row, 0)) passed++;
      });
      this.selectivities.set(condition, Math.max(passed, 0.25) / Math.max(tried, 1));
    }
  }

  /** A hash of each pattern with its surroundings, in which variables are told apart by their use. */
  private colors(): number[] {
    const { patterns, conditions, context } = this;
    let colors = patterns.map(({ constants }) => constants.reduce(mix, 1));
    for (let round = 0; round < 3; round++) {
      const ofSlot: number[] = [];
      const note = (slot: Slot, color: number): number =>
        (ofSlot[slot] = ((ofSlot[slot] ?? Number(context.isRead(slot))) + color) | 0);
      conditions.forEach(({ slots }, i) => slots.forEach((slot) => note(slot, mix(7, i))));
      patterns.forEach(({ slots }, i) =>
        slots.forEach((slot, at) => note(slot, mix(colors[i], at))),
      );
      colors = patterns.map(({ slots }, i) =>
        slots.reduce((color, slot) => mix(color, slot && ofSlot[slot]), colors[i]),
      );
    }
    return colors;
  }
}

/** A constant is a vertex of its own. */
function edgeOf({ constants, slots }: TriplePattern, position: number): Edge | undefined {
  const [, predicate, object] = constants;
  const [from, to] = [slots[SUBJECT] || -2 * position - 1, slots[OBJECT] || -2 * position - 2];
  const label = predicate === RDF_TYPE && object !== UNBOUND ? classLabel(object) : predicate;
  return predicate === UNBOUND || from === to ? undefined : { from, to, label };
}

function countOf(index: QuadIndex, { constants }: TriplePattern): number {
  const [subject, predicate, object, graph] = constants;
  const most = cursor.open(index, subject, predicate, object, graph).atMost();
  cursor.release();
  const exact = index.layers.length === 1 || most === 0;
  return exact ? most : Math.min(most, index.count(subject, predicate, object));
}

/** Visits up to `most` matches, evenly spread, and tells how many. */
function sample(
  index: QuadIndex,
  { constants }: TriplePattern,
  most: number,
  visit: (match: Cursor) => void,
): number {
  const span = cursor.open(index, constants[0], constants[1], constants[2], constants[3]).atMost();
  let visited = 0;
  for (let i = 0, samples = Math.min(most, span); i < samples; i++) {
    if (!cursor.jump(Math.floor(((i + 0.5) * span) / samples))) continue;
    visited++;
    visit(cursor);
  }
  cursor.release();
  return visited;
}

function spreadOf(index: QuadIndex, pattern: TriplePattern, column: number, count: number): number {
  if (column === GRAPH) {
    const graphs = new Set<number>();
    const sampled = sample(index, pattern, VALUE_SAMPLES, ({ graph }) => graphs.add(graph));
    return graphs.size > sampled / 2 ? count / 4 : graphs.size;
  }
  if (pattern.slots.every((slot, other) => slot === 0 || other === column)) return count;
  let share = 0;
  const sampled = sample(index, pattern, VALUE_SAMPLES, ({ quads, at }) => {
    const [subject, predicate, object] = pattern.constants.with(column, quads[at + column]);
    // A value met n times is sampled n times as often, so each sample counts for 1/n of it.
    share += 1 / index.count(subject, predicate, object);
  });
  return sampled === 0 ? count : (count * share) / sampled;
}
