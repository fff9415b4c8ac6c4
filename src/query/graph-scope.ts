/** Which graphs a pattern reads. */
import { DEFAULT_GRAPH, UNBOUND, type TermId } from '../rdf/dictionary.js';
import { Cursor } from '../store/cursor.js';
import type { QuadIndex } from '../store/quad-index.js';
import { GRAPH, GSPO } from '../store/quad-order.js';
import type { Slot } from './operator.js';

export type GraphScope =
  | { kind: 'one'; graph: TermId }
  /** Several graphs read as one, in which a triple counts once. Without `graphs`, all of them. */
  | { kind: 'merge'; graphs?: ReadonlySet<TermId> }
  /** Each named graph in turn, with its name in `slot`. */
  | { kind: 'variable'; slot: Slot; graphs?: ReadonlySet<TermId> };

/** The graphs of a query's windows are numbered above all terms, and only WINDOW reads them. */
const FIRST_WINDOW = 2 ** 30;
export const windowGraph = (position: number): TermId => FIRST_WINDOW + position;

export function admits(scope: GraphScope, graph: TermId): boolean {
  if (scope.kind === 'one') return graph === scope.graph;
  if (graph >= FIRST_WINDOW) return false;
  return scope.graphs?.has(graph) ?? (scope.kind === 'merge' || graph !== DEFAULT_GRAPH);
}

const probe = new Cursor();

/** The graph that stands for a triple in a merge: the lowest that has it, or `UNBOUND`. */
export function firstGraph(
  index: QuadIndex,
  scope: GraphScope,
  { subject, predicate, object }: Cursor,
): TermId {
  let first = UNBOUND;
  for (probe.open(index, subject, predicate, object, UNBOUND); probe.next();) {
    if (admits(scope, probe.graph) && (first === UNBOUND || probe.graph < first))
      first = probe.graph;
  }
  probe.release();
  return first;
}

/** A graph exists as long as it has a quad. */
export function hasGraph(index: Pick<QuadIndex, 'layers'>, graph: TermId): boolean {
  const pattern = Int32Array.of(0, 0, 0, graph);
  let size = 0;
  for (const { added, removed } of index.layers) {
    for (const run of [added, removed]) {
      const sorted = run.onlyGraph === UNBOUND && run.sorted(GSPO);
      const count = sorted
        ? sorted.seek(pattern, 1)
          ? (sorted.to - sorted.from) / 4
          : 0
        : run.onlyGraph === graph
          ? run.size
          : 0;
      size += run === added ? count : -count;
    }
  }
  return size > 0;
}

/** The graphs that these layers add to or remove from. */
export function graphsIn({ layers }: Pick<QuadIndex, 'layers'>): Set<TermId> {
  const graphs = new Set<TermId>();
  const pattern = new Int32Array(4);
  for (const run of layers.flatMap(({ added, removed }) => [added, removed])) {
    if (run.onlyGraph !== UNBOUND) graphs.add(run.onlyGraph);
    else {
      const sorted = run.sorted(GSPO);
      for (let at = 0; at < sorted.quads.length; at = sorted.to) {
        graphs.add((pattern[GRAPH] = sorted.quads[at + GRAPH]));
        sorted.seek(pattern, 1);
      }
    }
  }
  return graphs;
}

export function graphsOf(index: QuadIndex, scope: GraphScope): TermId[] {
  return [...graphsIn(index)].filter((graph) => admits(scope, graph) && hasGraph(index, graph));
}
