/** Builds the stateful parts of a plan: selections, groupings and stamps. */
import { TRUE } from '../../rdf/dictionary.js';
import {
  isHidden,
  isVariable,
  type Expression,
  type Pattern,
  type Select,
  type Variable,
} from '../../sparql/algebra.js';
import { inScope } from '../../sparql/variables.js';
import type { Compiler } from './compiler.js';
import { Distinct } from '../folds/distinct.js';
import { Group } from '../folds/group.js';
import { Ordered } from '../folds/ordered.js';
import { Page } from '../folds/page.js';
import { PerGraph } from '../folds/per-graph.js';
import { Stamps } from '../folds/stamps.js';
import type { GraphScope } from '../graph-scope.js';
import type { Layout } from '../layout.js';
import type { Fold, Operator, Slot } from '../operator.js';
import { Graphs } from '../operators/graphs.js';
import { Materialized } from '../operators/materialized.js';
import { extend } from '../operators/row-wise.js';
import { Union } from '../operators/union.js';
import { Reduction } from '../reduction.js';

interface Recipe {
  input: Operator;
  /** The slots that go into the folds. */
  slots: Slot[];
  folds: () => Fold[];
  /** A bound on the rows that come out. */
  most?: number;
}

export class Reductions {
  /** Inner ones first. */
  readonly materialized: Materialized[] = [];

  constructor(
    private readonly layout: Layout,
    private readonly compiler: Pick<Compiler, 'compile'>,
  ) {}

  /** The top of a plan, whose rows are sent and not kept. */
  answer(select: Select, scope: GraphScope): Reduction {
    const { input, slots, folds, most } = this.selection(select, scope);
    return new Reduction(this.layout, input, slots, folds(), most);
  }

  subquery(select: Select, scope: GraphScope): Operator {
    const outputs = this.layout.slotsOf(select.variables);
    return this.materialize('subquery', this.selection(select, scope), outputs, scope);
  }

  group(pattern: Pattern & { type: 'group' }, scope: GraphScope): Operator {
    const { layout } = this;
    let { input } = pattern;
    const variables = [...pattern.keys];
    const columnOf = (variable: Variable): number =>
      variables.includes(variable) ? variables.indexOf(variable) : variables.push(variable) - 1;
    const argumentOf = (expression: Expression): Variable => {
      if (expression.type === 'node' && isVariable(expression.node)) return expression.node;
      const variable = layout.newVariable();
      input = { type: 'extend', input, variable, expression };
      return variable;
    };
    const visible = inScope(input).filter((variable) => !isHidden(variable));
    const measures = pattern.aggregates.map((aggregate) => {
      const read = aggregate.expression
        ? [argumentOf(aggregate.expression)]
        : aggregate.distinct
          ? visible
          : [];
      return { aggregate, columns: read.map(columnOf) };
    });
    const recipe: Recipe = {
      input: this.compiler.compile(input, { scope }),
      slots: layout.slotsOf(variables),
      folds: () => [new Group(layout, variables.length, pattern.keys.length, measures)],
      most: pattern.keys.length === 0 ? 1 : undefined,
    };
    return this.materialize('group', recipe, layout.slotsOf(inScope(pattern)), scope);
  }

  stamped(input: Operator, variables: Variable[], stamp: Slot, scope: GraphScope): Operator {
    const { layout } = this;
    const slots = layout.slotsOf(variables);
    const folds = (): Fold[] => [new Stamps(layout, slots.length, () => layout.now)];
    return this.materialize('stamps', { input, slots, folds }, [...slots, stamp], scope);
  }

  private selection(select: Select, scope: GraphScope): Recipe {
    const { layout } = this;
    const { variables, order, distinct, offset, limit } = select;
    const columns = variables.length;
    const folds = (): Fold[] => {
      const descending = order.map((key) => key.descending);
      if (order.length > 0)
        return [new Ordered(layout, { columns, descending, distinct, offset, limit })];
      const paged = offset > 0 || limit < Infinity;
      return [
        ...(distinct ? [new Distinct(columns)] : []),
        ...(paged ? [new Page(columns, offset, limit, layout.live)] : []),
      ];
    };
    const input = this.compiler.compile(select.input, { scope });
    return {
      input,
      slots: layout.slotsOf([...variables, ...order.map((key) => key.variable)]),
      folds,
      most: limit,
    };
  }

  private materialize(name: string, recipe: Recipe, outputs: Slot[], scope: GraphScope): Operator {
    const { layout } = this;
    const { input, slots, most } = recipe;
    const certain = outputs.filter((slot) => slots.includes(slot) && input.certain.includes(slot));
    let operator: Materialized;
    if (scope.kind === 'variable') {
      const flag = layout.newSlot();
      const announced = new Union([
        input,
        extend(layout, new Graphs(layout, scope), flag, () => TRUE),
      ]);
      const fold = new PerGraph(slots.length, outputs.length, () => recipe.folds());
      const reduction = new Reduction(layout, announced, [...slots, scope.slot, flag], [fold]);
      operator = new Materialized(
        name,
        layout,
        reduction,
        [...outputs, scope.slot],
        [...certain, scope.slot],
      );
    } else {
      operator = new Materialized(
        name,
        layout,
        new Reduction(layout, input, slots, recipe.folds(), most),
        outputs,
        certain,
      );
    }
    this.materialized.push(operator);
    return operator;
  }
}
