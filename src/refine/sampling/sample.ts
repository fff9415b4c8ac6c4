/** Online aggregation: estimates of COUNT, SUM and AVG from random walks through a join. */
import type { View } from '../../query/operator.js';
import type { Layout } from '../../query/layout.js';
import type { TermId } from '../../rdf/dictionary.js';
import { RowTable } from '../../runtime/row-table.js';
import type { Task } from '../../runtime/scheduler.js';
import { compileExpression, type Evaluator } from '../../sparql/expressions/compile.js';
import type { AggregateQuery } from './aggregate-query.js';
import { Moments, type Estimate } from './moments.js';
import { chooseWalks, type Walks } from './walk-choice.js';

export interface GroupEstimate {
  readonly key: TermId[];
  /** For each aggregate; nothing where it is an error. */
  readonly estimates: (Estimate | undefined)[];
}

interface Group {
  readonly moments: Moments[];
  /** What the current walk has given each aggregate: a count and a sum. */
  readonly current: Float64Array;
  hits: number;
  lastWalk: number;
}

/** A group is not shown until this many walks have ended in it. */
const LEAST_HITS = 5;

export class Sample {
  /** How many walks were taken. */
  size = 0;
  private walks?: Walks;
  private readonly arguments: (Evaluator | undefined)[];
  private readonly keys: RowTable;
  private readonly key: Int32Array;
  private readonly groups: Group[] = [];
  private readonly touched: Group[] = [];

  constructor(
    readonly query: AggregateQuery,
    private readonly layout: Layout,
    private readonly view: View,
    private readonly seed: number,
  ) {
    this.arguments = query.aggregates.map(
      ({ expression }) => expression && compileExpression(expression, layout.environment()),
    );
    this.keys = new RowTable(query.keys.length);
    this.key = new Int32Array(query.keys.length);
  }

  /** In quads read. */
  get work(): number {
    return this.walks?.work ?? 0;
  }

  /** It can be stopped at any pause: a walk counts only once it is whole. */
  *growTo(size: number): Task {
    const { input, pattern } = this.query;
    const { width } = this.layout;
    const walks = (this.walks ??= yield* chooseWalks(pattern, this.layout, this.view, this.seed));
    while (this.size < size) {
      const weight = walks.next();
      if (weight > 0 && input === pattern) this.take(weight, walks.row, 0);
      else if (weight > 0) {
        // All the rows that hold this match, such as those of an OPTIONAL, go with it.
        const batches: Int32Array[] = [];
        for (const rows of input.join({ index: this.view.index }, walks.row.slice()))
          if (batches.push(rows) > 1) yield;
        for (const rows of batches)
          for (let at = 0; at < rows.length; at += width) this.take(weight * rows[at], rows, at);
      }
      this.endWalk();
      if (this.size % 64 === 0) yield;
    }
  }

  /** In the order that they were first met. Those met most often would be those most overestimated. */
  estimates(): GroupEstimate[] {
    const { keys, query } = this;
    return [...this.groups.entries()]
      .filter(([, { hits }]) => hits >= LEAST_HITS)
      .map(([entry, { moments }]) => ({
        key: Array.from(keys.cells.subarray(entry * keys.width, (entry + 1) * keys.width)),
        estimates: moments.map((own, i) => {
          const estimate =
            query.aggregates[i].name === 'avg' ? own.average() : own.total(this.size);
          return own.broken || !Number.isFinite(estimate.high) ? undefined : estimate;
        }),
      }));
  }

  private take(weight: number, rows: Int32Array, at: number): void {
    const { keys, aggregates } = this.query;
    for (let i = 0; i < keys.length; i++) this.key[i] = rows[at + keys[i]];
    const group = (this.groups[this.keys.add(this.key, 0, 1)] ??= {
      moments: aggregates.map(() => new Moments()),
      current: new Float64Array(aggregates.length * 2),
      hits: 0,
      lastWalk: -1,
    });
    if (group.lastWalk !== this.size) this.touched.push(group);
    group.lastWalk = this.size;
    for (let i = 0; i < aggregates.length; i++) {
      const value = this.arguments[i]?.(rows, at);
      let amount = Number(!this.arguments[i] || value !== undefined);
      if (aggregates[i].name !== 'count') {
        if (value?.kind === 'numeric') amount = value.number;
        else group.moments[i].broken = true;
      }
      group.current[i * 2] += weight;
      group.current[i * 2 + 1] += weight * amount;
    }
  }

  private endWalk(): void {
    for (let group; (group = this.touched.pop()); group.hits++) {
      const { moments, current } = group;
      for (let i = 0; i < moments.length; i++) {
        moments[i].add(current[i * 2], current[i * 2 + 1]);
        current[i * 2] = current[i * 2 + 1] = 0;
      }
    }
    this.size++;
  }
}
