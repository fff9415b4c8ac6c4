/**
 * The semantic and structural summary: one edge for each label, between schema nodes. Two ends
 * share a node if the schema gives them one class, or if some vertex of the data has both.
 *
 * Rules out: a pattern that joins ends of different nodes. That keeps a pruned tree from making
 * up a frequency for it.
 */
import type { Edge } from './dfs-code.js';

/** A label's subject end is its number times 2, and its object end the next. */
export class SchemaGraph {
  private readonly nodes: Uint16Array;

  /** Each of `meetings` is a pattern whose shared vertices merge the ends at them. */
  constructor(labels: number, meetings: Iterable<readonly Edge[]>) {
    const nodes = (this.nodes = Uint16Array.from({ length: labels * 2 }, (_, end) => end));
    const rootOf = (end: number): number => {
      while (nodes[end] !== end) end = nodes[end] = nodes[nodes[end]];
      return end;
    };
    for (const edges of meetings) {
      for (const [one, other] of joinedEnds(edges)) nodes[rootOf(one)] = rootOf(other);
    }
    nodes.forEach((_, end) => (nodes[end] = rootOf(end)));
  }

  get bytes(): number {
    return this.nodes.byteLength;
  }

  admits(edges: readonly Edge[]): boolean {
    return joinedEnds(edges).every(([one, other]) => this.nodes[one] === this.nodes[other]);
  }
}

function joinedEnds(edges: readonly Edge[]): [number, number][] {
  const vertices = edges.flatMap(({ from, to }) => [from, to]);
  const endAt = (at: number): number => edges[at >> 1].label * 2 + (at & 1);
  return vertices.map((vertex, at) => [endAt(at), endAt(vertices.indexOf(vertex))]);
}
