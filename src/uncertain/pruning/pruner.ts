/** From a shape and its threshold to the candidates of its variables, through both papers' steps. */
import type { Slot } from '../../query/operator.js';
import { IdSet } from '../../runtime/id-set.js';
import { IntList } from '../../runtime/int-list.js';
import type { Task } from '../../runtime/scheduler.js';
import type { EntityGraph } from '../model/entity-graph.js';
import type { Shape } from '../query/shape.js';
import { LEAST_BOUND, type BoundGraph, type Vertex } from './bound-graph.js';
import { ContextBounds } from './context-bounds.js';
import { decompose, type QueryPath } from './decomposition.js';
import { pruneByDistance } from './distances.js';
import { outlineOf, type Outline } from './outline.js';
import { PartiteGraph, type Partition } from './partite-graph.js';
import type { PathIndex } from './path-index.js';
import { walkPaths } from './path-walk.js';
import type { SynopsisTree } from './synopsis-tree.js';

export interface Structures {
  readonly graph: BoundGraph;
  readonly tree: SynopsisTree;
  readonly paths: PathIndex;
}

/** Leaves room for the error of single precision. */
const MARGIN = 1 - 1e-5;
/** From so few vertices, a walk is quicker than the index. */
const FEW = 16;
/** A longer path with more matches than this is given up for single edges. */
const MOST_PATHS = 1_000_000;
const PAUSE_EVERY = 1024;

export class Pruner {
  /** What is left after each step: vertices of all query nodes together, then paths, then vertices again. */
  readonly left = {
    tree: 0,
    distance: 0,
    context: 0,
    paths: 0,
    pathContext: 0,
    structure: 0,
    bounds: 0,
    vertices: 0,
  };
  /** About how many matches the candidates make. */
  estimate = 1;
  private readonly outline: Outline;
  private readonly floor: number;
  private readonly bounds: ContextBounds;
  private candidates: Vertex[][] = [];

  constructor(
    private readonly structures: Structures,
    entities: EntityGraph,
    private readonly shape: Shape,
  ) {
    const { graph, paths } = structures;
    this.outline = outlineOf(shape, entities, graph);
    this.floor = shape.threshold > LEAST_BOUND ? shape.threshold * MARGIN : 0;
    this.bounds = new ContextBounds(graph, paths, this.outline, this.floor);
  }

  *run(): Task<Map<Slot, IdSet>> {
    const { left, outline } = this;
    const { graph, tree, paths } = this.structures;
    const total = (): number => this.candidates.reduce((sum, { length }) => sum + length, 0);
    yield* this.searchTree();
    left.tree = total();
    yield* pruneByDistance(graph, tree.synopses, outline, this.candidates);
    left.distance = total();
    yield* this.pruneNodes();
    left.context = total();
    yield* this.reduce(
      (yield* this.partition(paths.options.length)) ?? (yield* this.partition(1))!,
    );
    if (this.candidates.some(({ length }) => length === 0)) this.candidates.fill([]);
    left.vertices = total();
    return new Map(
      outline.nodes.flatMap(({ slot }, node) =>
        this.shape.constants.has(slot)
          ? []
          : [[slot, IdSet.of(this.candidates[node].map((vertex) => graph.terms[vertex]))]],
      ),
    );
  }

  private *searchTree(): Task {
    const { outline, floor } = this;
    const { tree } = this.structures;
    for (const [node, bits] of tree.synopses.wantedBy(outline).entries()) {
      const { labels, pinned } = outline.nodes[node];
      const facts = [...labels, ...outline.arcs.filter(({ from }) => from === node)];
      const degree = Math.max(1, facts.filter(({ counted }) => counted).length);
      const demand = { bits, degree, floor };
      this.candidates[node] = pinned
        ? pinned.filter((vertex) => tree.mayMatch(vertex, demand))
        : yield* tree.search(demand);
    }
  }

  private *pruneNodes(): Task {
    for (const [node, vertices] of this.candidates.entries()) {
      const bound = this.bounds.around([node]);
      const kept: Vertex[] = (this.candidates[node] = []);
      for (let at = 0; at < vertices.length; at++) {
        if (bound(vertices, at) >= this.floor) kept.push(vertices[at]);
        if (at % PAUSE_EVERY === 0) yield;
      }
    }
  }

  /** Nothing if a path of several edges has too many matches. */
  private *partition(length: number): Task<Partition[] | undefined> {
    const { bounds, floor, left } = this;
    const allowed = this.candidates.map((vertices) => IdSet.of(vertices));
    const [labelled, covered] = [new Set<number>(), new Set<number>()];
    const partitions: Partition[] = [];
    left.paths = left.pathContext = 0;
    for (const path of decompose(this.outline, length, (choice) => this.expected(choice))) {
      const { nodes, arcs } = path;
      const lists = yield* this.matchesOf(path, allowed);
      if (!lists) return undefined;
      const around = bounds.around(nodes);
      const kept = new IntList();
      for (const list of lists) {
        for (let at = 0; at < list.length; at += nodes.length) {
          let fits = true;
          for (let i = 0; fits && i < nodes.length; i++) fits = allowed[nodes[i]].has(list[at + i]);
          if (fits && around(list, at) >= floor) kept.append(list, at, nodes.length);
          if (++left.paths % PAUSE_EVERY === 0) yield;
        }
      }
      const weight = bounds.weight(
        nodes,
        nodes.filter((node) => !labelled.has(node)),
        arcs.filter(({ edge }) => !covered.has(edge)),
      );
      for (const node of nodes) labelled.add(node);
      for (const { edge } of arcs) covered.add(edge);
      const [vertices, count] = [kept.view(), kept.length / nodes.length];
      const [weights, existence] = [new Float32Array(count), new Float32Array(count)];
      for (let i = 0; i < count; i++) {
        weights[i] = weight(vertices, i * nodes.length);
        existence[i] = bounds.existence(vertices, i * nodes.length, nodes.length);
        if (++left.pathContext % PAUSE_EVERY === 0) yield;
      }
      partitions.push({ nodes, vertices, weights, existence });
      // The paths that follow need only meet this one's vertices.
      nodes.forEach((node, i) => {
        allowed[node] = new IdSet();
        for (let at = i; at < vertices.length; at += nodes.length) allowed[node].add(vertices[at]);
      });
    }
    return partitions;
  }

  private *matchesOf({ nodes, key }: QueryPath, allowed: IdSet[]): Task<Int32Array[] | undefined> {
    const { graph, paths } = this.structures;
    const sizes = nodes.map((node) => allowed[node].size);
    const origin = sizes.indexOf(Math.min(...sizes));
    const indexed = sizes[origin] > FEW ? yield* paths.paths(key, this.floor) : undefined;
    if (indexed) return indexed;
    const found = new IntList();
    const whole = yield* walkPaths(graph, key, {
      origin,
      starts: allowed[nodes[origin]].ids(),
      floor: this.floor,
      allows: (position, vertex) => allowed[nodes[position]].has(vertex),
      visit(path) {
        found.append(path, 0, path.length);
        return path.length === 2 || found.length < MOST_PATHS * path.length;
      },
    });
    return whole ? [found.view()] : undefined;
  }

  /** From the index where it has the path, else as if the links were spread evenly over the candidates. */
  private expected({ nodes, key }: QueryPath): number {
    const { graph, paths } = this.structures;
    const sizes = nodes.map((node) => this.candidates[node].length);
    const spread = key.links.reduce((count, link, i) => {
      const facts = graph.counts.get(link) ?? 0;
      const fanOut = (facts * sizes[i + 1]) / graph.limit ** 2;
      return count * Math.max(fanOut, Math.max(sizes[i], sizes[i + 1]) / Math.max(1, sizes[i]));
    }, sizes[0]);
    return Math.min(...sizes) > FEW ? (paths.count(key, this.floor) ?? spread) : spread;
  }

  private *reduce(partitions: Partition[]): Task {
    const partite = yield* PartiteGraph.of(partitions);
    yield* partite.reduceByStructure();
    this.left.structure = partite.size;
    if (this.floor > 0) yield* partite.reduceByBounds(this.floor);
    this.left.bounds = partite.size;
    partitions.forEach(({ nodes, vertices }, partition) => {
      const alive = partite.alive[partition];
      this.estimate *= alive.length;
      nodes.forEach((node, i) => {
        this.candidates[node] = [...new Set(alive.map((c) => vertices[c * nodes.length + i]))];
        this.estimate /= Math.max(1, this.candidates[node].length);
      });
    });
    for (const { length } of this.candidates) this.estimate *= length;
  }
}
