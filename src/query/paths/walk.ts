/** Breadth-first search of a graph under a path's automaton. */
import { UNBOUND, type TermId } from '../../rdf/dictionary.js';
import type { Task } from '../../runtime/scheduler.js';
import { Cursor } from '../../store/cursor.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { admits, type GraphScope } from '../graph-scope.js';
import type { Context } from '../operator.js';
import type { Automaton, Link } from './automaton.js';

/** One version of one graph, or of a merge. */
export interface Terrain {
  readonly context: Context;
  readonly index: QuadIndex;
  readonly scope: GraphScope;
}

/** A node, and the links that may be taken from it. */
export type Position = readonly [node: TermId, links: readonly number[]];

/** Edges followed between two pauses. Few, so that two searches can race. */
const STRETCH = 32;

export function fits(
  link: Link,
  { predicate, object, graph }: Cursor,
  { context, scope }: Terrain,
): boolean {
  if (!admits(scope, graph) || link.excluded.includes(predicate)) return false;
  const { dictionary } = context.terms;
  return !link.toBlank || (dictionary.isNode(object) && !dictionary.isIri(object));
}

/** Calls `arrive` once for each node and link that it is reached by, until that says to stop. */
export function* walk(
  terrain: Terrain,
  { links, next }: Automaton,
  starts: readonly Position[],
  arrive: (node: TermId, link: number) => boolean,
): Task<boolean> {
  const { context, index, scope } = terrain;
  const graph = scope.kind === 'one' ? scope.graph : UNBOUND;
  const seen = new Set<number>();
  const queue = [...starts];
  const cursor = new Cursor();
  for (const [node, choices] of queue) {
    for (const choice of choices) {
      const link = links[choice];
      cursor.open(
        index,
        link.inverse ? UNBOUND : node,
        link.predicate,
        link.inverse ? node : UNBOUND,
        graph,
      );
      while (cursor.next()) {
        if (++context.meter.work % STRETCH === 0) yield;
        const target = link.inverse ? cursor.subject : cursor.object;
        const state = target * links.length + choice;
        if (seen.has(state) || !fits(link, cursor, terrain)) continue;
        if (arrive(target, choice)) return true;
        seen.add(state);
        queue.push([target, next[choice]]);
      }
    }
  }
  return false;
}

/** The nodes at which a path of length one or more from these positions can end. */
export function* ends(
  terrain: Terrain,
  automaton: Automaton,
  starts: readonly Position[],
): Task<Set<TermId>> {
  const found = new Set<TermId>();
  yield* walk(terrain, automaton, starts, (node, link) => {
    if (automaton.last.includes(link)) found.add(node);
    return false;
  });
  return found;
}

/** Runs tasks by turns and gives the first result, at about twice the cost of the cheapest. */
export function* race<Result>(...tasks: Task<Result>[]): Task<Result> {
  for (;;) {
    for (const task of tasks) {
      const step = task.next();
      if (step.done) return step.value;
    }
    yield;
  }
}
