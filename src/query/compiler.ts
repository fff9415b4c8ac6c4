/** Algebra to operators. */
import { UNBOUND } from '../rdf/dictionary.js';
import {
  call,
  conjuncts,
  CONSTRUCTED,
  filtered,
  isVariable,
  nodeExpression,
  type Expression,
  type Node,
  type Path,
  type Pattern,
  type Variable,
} from '../sparql/algebra.js';
import { compileCondition, compileToId, type Environment } from '../sparql/expressions/compile.js';
import { volatileCalls } from '../sparql/expressions/volatile.js';
import { decidedBy, isPure, equalities, pushFilter } from '../sparql/optimize.js';
import { inScope, occursIn, readBy } from '../sparql/variables.js';
import { BasicPattern } from './basic/basic-pattern.js';
import { triplePattern } from './basic/triple-pattern.js';
import { windowGraph, type GraphScope } from './graph-scope.js';
import type { Layout } from './layout.js';
import type { Operator, Slot } from './operator.js';
import { Exists } from './operators/exists.js';
import { Graphs } from './operators/graphs.js';
import { Join } from './operators/join.js';
import { LeftJoin } from './operators/left-join.js';
import { Minus } from './operators/minus.js';
import { Relation } from './operators/relation.js';
import { construct, extend, filter } from './operators/row-wise.js';
import { Scoped } from './operators/scoped.js';
import { Union } from './operators/union.js';
import { Unpack } from './operators/unpack.js';
import { automatonOf } from './paths/automaton.js';
import { Closure } from './paths/closure.js';
import { Reductions } from './reductions.js';
import type { Substitution } from './substitution.js';

/** Where in the query a pattern stands. */
export interface Surroundings {
  readonly scope: GraphScope;
  /** Inside EXISTS: the variables of the outer row, and whether anything has come to rely on one. */
  readonly outer?: { readonly variables: readonly Variable[]; used: boolean };
}

type Of<Type extends Pattern['type']> = Pattern & { type: Type };

export class Compiler {
  readonly reductions: Reductions;
  /** For an operator whose rows are stamped, the slot of the stamp. */
  private readonly stamps = new Map<Operator, Slot>();

  /** `named` are the graphs that GRAPH may read; without it, all. */
  constructor(
    private readonly layout: Layout,
    private readonly named: ReadonlySet<number> | undefined,
    private readonly windows: readonly Node[],
    private readonly substitution?: Substitution,
  ) {
    this.reductions = new Reductions(layout, this);
  }

  compile(pattern: Pattern, around: Surroundings): Operator {
    const { layout } = this;
    const substitute = this.substitution?.operators.get(pattern);
    if (substitute) return substitute({ layout, scope: around.scope, named: this.named });
    const inner = (input: Pattern): Operator => this.compile(input, around);
    switch (pattern.type) {
      case 'bgp':
        return this.basic(pattern, [], around);
      case 'path':
        return this.path(pattern.subject, pattern.path, pattern.object, around);
      case 'unpack':
        return new Unpack(
          layout,
          inner(pattern.input),
          layout.slotOf(pattern.term),
          layout.places(pattern.parts),
        );
      case 'join':
        return this.joined([inner(pattern.left), inner(pattern.right)]);
      case 'union':
        return new Union(pattern.branches.map(inner));
      case 'leftJoin':
        return this.leftJoin(pattern, around);
      case 'minus':
        return this.minus(pattern, around);
      case 'filter':
        return this.filter(pattern, around);
      case 'extend':
        return this.extend(pattern, around);
      case 'values':
        return this.inEachGraph(this.values(pattern), around);
      case 'graph':
        return this.graph(pattern, around);
      case 'construct':
        return construct(
          layout,
          inner(pattern.input),
          pattern.template.map((triple) => layout.places(triple)),
          layout.slotsOf(CONSTRUCTED),
        );
      case 'group':
        return this.reductions.group(pattern, around.scope);
      case 'select':
        return this.reductions.subquery(pattern, around.scope);
    }
  }

  private basic({ triples }: Of<'bgp'>, conditions: Expression[], around: Surroundings): Operator {
    const { layout } = this;
    const operator = new BasicPattern(
      layout,
      triples.map((triple) => triplePattern(layout.places(triple), around.scope)),
      conditions.map((expression) => ({
        expression,
        slots: layout.slotsOf(readBy(expression)),
        holds: compileCondition(expression, layout.environment()),
      })),
    );
    return this.inEachGraph(operator, around);
  }

  /** Only repetition needs a search; the other paths are joins and unions. */
  private path(subject: Node, path: Path, object: Node, around: Surroundings): Operator {
    const { layout } = this;
    switch (path.type) {
      case 'link':
        return this.compile({ type: 'bgp', triples: [[subject, path.predicate, object]] }, around);
      case 'inverse':
        return this.path(object, path.path, subject, around);
      case 'alternative':
        return new Union(path.paths.map((option) => this.path(subject, option, object, around)));
      case 'sequence': {
        const stops = [subject, ...path.paths.slice(1).map(() => layout.newVariable()), object];
        return this.joined(
          path.paths.map((step, i) => this.path(stops[i], step, stops[i + 1], around)),
        );
      }
      case 'negated': {
        const predicate = layout.newVariable();
        const allowed = call('notin', ...[predicate, ...path.predicates].map(nodeExpression));
        return this.basic(
          { type: 'bgp', triples: [[subject, predicate, object]] },
          [allowed],
          around,
        );
      }
      default: {
        const [from, to] = layout.places([subject, object]);
        return new Closure(
          layout,
          from,
          automatonOf(path, (key) => layout.constant(key)),
          to,
          around.scope,
        );
      }
    }
  }

  /** Basic patterns are merged, so that the planner orders all their triples together. */
  private joined(operators: Operator[]): Operator {
    const operands = operators.flatMap((operator) =>
      operator instanceof Join ? operator.inputs : operator,
    );
    const basics = operands.filter((operand) => operand instanceof BasicPattern);
    const others = operands.filter((operand) => !(operand instanceof BasicPattern));
    if (basics.length > 0) {
      const [patterns, conditions] = [
        basics.flatMap((b) => b.patterns),
        basics.flatMap((b) => b.conditions),
      ];
      if (patterns.length + conditions.length > 0 || others.length === 0) {
        others.unshift(new BasicPattern(this.layout, patterns, conditions));
      }
    }
    return others.length === 1 ? others[0] : new Join(others);
  }

  private leftJoin(pattern: Of<'leftJoin'>, around: Surroundings): Operator {
    const left = this.compile(pattern.left, around);
    const conditions = pattern.condition ? conjuncts(pattern.condition) : [];
    const own = conditions.filter((condition) => decidedBy(condition, pattern.right));
    const shared = conditions.filter((condition) => !own.includes(condition));
    const right = this.watching(around, (within) => {
      const operator = this.compile(filtered(pattern.right, own), within);
      const variables = [...inScope(pattern.left), ...inScope(pattern.right)];
      return shared.length === 0
        ? operator
        : this.conditioned(operator, call('&&', ...shared), variables, {
            ...within,
            outer: { variables: [...variables, ...(within.outer?.variables ?? [])], used: true },
          });
    });
    const operator = new LeftJoin(this.layout, left, {
      ...right,
      correlated: right.correlated || shared.length > 0,
    });
    return this.scoped(operator, [...inScope(pattern.right), ...shared.flatMap(readBy)], around);
  }

  private minus(pattern: Of<'minus'>, around: Surroundings): Operator {
    const left = this.compile(pattern.left, around);
    const shared = inScope(pattern.right).filter((variable) =>
      inScope(pattern.left).includes(variable),
    );
    if (shared.length === 0) return left;
    const right = this.watching(around, (within) => this.compile(pattern.right, within));
    return this.scoped(
      new Minus(this.layout, left, right, this.layout.slotsOf(shared)),
      inScope(pattern.right),
      around,
    );
  }

  private filter(pattern: Of<'filter'>, around: Surroundings): Operator {
    const { input, kept } = pushFilter(pattern.input, pattern.condition);
    const inside =
      input.type === 'bgp' ? kept.filter((part) => isPure(part) && decidedBy(part, input)) : [];
    const outside = kept.filter((part) => !inside.includes(part));
    const operator =
      input.type === 'bgp'
        ? this.joined([
            this.basic(input, inside, around),
            ...equalities(inside).map((values) => this.values(values)),
          ])
        : this.compile(input, around);
    if (outside.length === 0) return operator;
    const condition = call('&&', ...outside);
    return this.scoped(
      this.conditioned(operator, condition, inScope(input), around),
      readBy(condition),
      around,
    );
  }

  private conditioned(
    input: Operator,
    condition: Expression,
    variables: Variable[],
    around: Surroundings,
  ): Operator {
    return this.evaluating(
      input,
      condition,
      variables,
      around,
      (operator, expression, environment) =>
        filter(this.layout, operator, compileCondition(expression, environment)),
    );
  }

  private extend({ input, variable, expression }: Of<'extend'>, around: Surroundings): Operator {
    const { layout } = this;
    layout.computed.add(layout.slotOf(variable));
    const extended = this.evaluating(
      this.compile(input, around),
      expression,
      inScope(input),
      around,
      (operator, ready, environment) =>
        extend(layout, operator, layout.slotOf(variable), compileToId(ready, environment)),
    );
    const result = this.scoped(extended, readBy(expression), around);
    if (this.stamps.has(extended)) this.stamps.set(result, this.stamps.get(extended)!);
    return result;
  }

  /** Gives the rows what an expression needs (a stamp, the results of EXISTS), then builds on them. */
  private evaluating(
    input: Operator,
    expression: Expression,
    variables: Variable[],
    around: Surroundings,
    build: (operator: Operator, expression: Expression, environment: Environment) => Operator,
  ): Operator {
    const { layout } = this;
    let [operator, stamp] = [input, this.stamps.get(input)];
    const needsStamp = volatileCalls(expression).some((name) => name !== 'now' || layout.live);
    if (needsStamp && !stamp && !around.outer) {
      stamp = layout.newSlot();
      operator = this.reductions.stamped(input, variables, stamp, around.scope);
    }
    const withoutExists = (part: Expression): Expression => {
      if (part.type === 'node') return part;
      if (part.type === 'call') return { ...part, args: part.args.map(withoutExists) };
      const outer = { variables: [...variables, ...(around.outer?.variables ?? [])], used: false };
      const result = layout.newVariable();
      const right = this.compile(part.pattern, { scope: around.scope, outer });
      operator = new Exists(
        layout,
        operator,
        { operator: right, correlated: outer.used, origin: layout.newSlot() },
        layout.slotOf(result),
      );
      return nodeExpression(result);
    };
    const ready = withoutExists(expression);
    const built = build(operator, ready, layout.environment(stamp, needsStamp ? variables : []));
    if (stamp) this.stamps.set(built, stamp);
    return built;
  }

  /** Compiles a right side, and finds out whether it relies on the outer row of an EXISTS. */
  private watching(
    around: Surroundings,
    compile: (within: Surroundings) => Operator,
  ): { operator: Operator; correlated: boolean; origin: Slot } {
    const outer = around.outer && { variables: around.outer.variables, used: false };
    const operator = compile({ scope: around.scope, outer });
    if (outer?.used) around.outer!.used = true;
    return { operator, correlated: outer?.used ?? false, origin: this.layout.newSlot() };
  }

  /** Hides from the operator those of `variables` that it may leave unbound, unless EXISTS passes them in. */
  private scoped(operator: Operator, variables: Variable[], { outer }: Surroundings): Operator {
    const { layout } = this;
    const unsafe = variables.filter(
      (variable) => !operator.certain.includes(layout.slotOf(variable)),
    );
    const hidden = unsafe.filter((variable) => !outer?.variables.includes(variable));
    if (hidden.length < unsafe.length) outer!.used = true;
    return hidden.length === 0
      ? operator
      : new Scoped(layout, operator, layout.slotsOf(hidden), layout.newSlot());
  }

  private values({ variables, rows }: Of<'values'>): Operator {
    const { layout } = this;
    const certain = variables.filter((_, column) => rows.every((row) => row[column] !== undefined));
    const relation = new Relation(
      'values',
      layout,
      layout.slotsOf(variables),
      layout.slotsOf(certain),
    );
    relation.add(
      Int32Array.from(
        rows.flatMap((row) => [1, ...row.map((key) => (key ? layout.constant(key) : UNBOUND))]),
      ),
    );
    return relation;
  }

  private graph({ name, input }: Of<'graph'>, around: Surroundings): Operator {
    const { layout, named } = this;
    if (this.windows.includes(name)) {
      const scope: GraphScope = { kind: 'one', graph: windowGraph(this.windows.indexOf(name)) };
      return this.inEachGraph(this.compile(input, { ...around, scope }), around);
    }
    if (!isVariable(name)) {
      const graph = layout.constant(name);
      const scope: GraphScope =
        named?.has(graph) === false ? { kind: 'merge', graphs: new Set() } : { kind: 'one', graph };
      const exists = needsTriple(input) ? [] : [new Graphs(layout, scope)];
      return this.inEachGraph(
        this.joined([...exists, this.compile(input, { ...around, scope })]),
        around,
      );
    }
    // Inside, the variable is an ordinary one that is not yet bound to the graph's name.
    const own = occursIn(name, input) ? layout.newVariable() : name;
    const scope: GraphScope = { kind: 'variable', slot: layout.slotOf(own), graphs: named };
    if (own !== name) layout.computed.add(layout.slotOf(name));
    const inner = this.compile(input, { ...around, scope });
    const bound =
      own === name
        ? inner
        : extend(layout, inner, layout.slotOf(name), (rows, at) => rows[at + scope.slot]);
    return this.inEachGraph(bound, around);
  }

  /** Inside `GRAPH ?g`, every row must say which graph it is of. */
  private inEachGraph(operator: Operator, { scope }: Surroundings): Operator {
    if (scope.kind !== 'variable' || operator.certain.includes(scope.slot)) return operator;
    return this.joined([operator, new Graphs(this.layout, scope)]);
  }
}

/** Whether the pattern has no rows in an empty graph. */
function needsTriple(pattern: Pattern): boolean {
  switch (pattern.type) {
    case 'bgp':
      return pattern.triples.length > 0;
    case 'join':
      return needsTriple(pattern.left) || needsTriple(pattern.right);
    case 'leftJoin':
    case 'minus':
      return needsTriple(pattern.left);
    case 'union':
      return pattern.branches.every(needsTriple);
    case 'filter':
    case 'extend':
    case 'unpack':
    case 'select':
      return needsTriple(pattern.input);
    default:
      return false;
  }
}
