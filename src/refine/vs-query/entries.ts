/**
 * The last step of VS*-query: the vertices under each super-edge that is left, pair by pair.
 *
 * gStore reads the graph's edges here. Sluice leaves those to the exact join: a pair stays if each
 * vertex has the other in its signature, and in its Bloom filter of direct neighbors.
 */
import type { Slot } from '../../query/operator.js';
import { UNBOUND, type TermId } from '../../rdf/dictionary.js';
import { IdSet } from '../../runtime/id-set.js';
import { IntList } from '../../runtime/int-list.js';
import type { Task } from '../../runtime/scheduler.js';
import { QuadIndex } from '../../store/quad-index.js';
import { NO_GROUP } from '../../synopses/group-edges.js';
import { NEIGHBOR_WORD, neighborHash } from '../../synopses/signature/signature.js';
import { filterIds, forEachId } from '../../runtime/id-tasks.js';
import type { Link } from '../query-graph.js';
import { SummaryMatch } from '../summary-match.js';
import type { TreeQuery } from './levels.js';

export type MayBeNeighbors = (vertex: TermId, other: TermId) => boolean;

/** A link is left as the leaves have it beyond this many tests, or this many pairs. */
const MOST_TESTS = 60_000_000;
const MOST_PAIRS = 2_000_000;
const STRETCH = 1 << 15;
/** An entry is a vertex, its two words of neighbors, and the bit that it sets in each of another's. */
const ENTRY = 5;

export function* matchEntries(query: TreeQuery, leaves: SummaryMatch, near: MayBeNeighbors): Task {
  const { graph, candidates, tree } = query;
  const match = new SummaryMatch();
  for (const [slot, live] of leaves.members) {
    const known = candidates.get(slot);
    if (!known) continue;
    candidates.set(slot, yield* filterIds(known, (id) => live.has(tree.nodes.groupOf(id, 0))));
    match.members.set(slot, candidates.get(slot)!);
  }
  const isWanted = (slot: Slot): boolean => candidates.has(slot) || !graph.dangles(slot);
  const open = new Set(graph.links.filter(({ from, to }) => isWanted(from) && isWanted(to)));
  const sizeOf = (slot: Slot): number =>
    match.members.get(slot)?.size ?? leaves.members.get(slot)!.size * tree.fanOut;
  const sizeAt = ({ from, to }: Link): number => Math.min(sizeOf(from), sizeOf(to));
  // Outward from the fewest candidates, so that each link narrows the next.
  while (open.size > 0) {
    const link = [...open].reduce((a, b) => (sizeAt(b) < sizeAt(a) ? b : a));
    open.delete(link);
    const pairs = yield* pairsFor(query, link, leaves.edges.get(link)!, match, near);
    if (!pairs) continue;
    yield* match.add(link, pairs);
    for (const slot of [link.from, link.to]) candidates.set(slot, match.members.get(slot)!);
  }
  yield* match.settle();
  for (const [slot, vertices] of match.members) candidates.set(slot, vertices);
}

function* pairsFor(
  query: TreeQuery,
  link: Link,
  superEdges: IntList,
  match: SummaryMatch,
  near: MayBeNeighbors,
): Task<IntList | undefined> {
  const [sources, targets] = [true, false].map((isSource) =>
    entryReader(query, link, isSource, match),
  );
  const sourceLeaves = yield* leavesOf(query, match.members.get(link.from));
  const targetLeaves = yield* leavesOf(query, match.members.get(link.to));
  const pairs = new IntList();
  let [tests, pause] = [0, STRETCH];
  for (let at = 0; at < superEdges.length; at += 2) {
    const source = superEdges.items[at];
    const target = superEdges.items[at + 1];
    if (sourceLeaves?.has(source) === false || targetLeaves?.has(target) === false) continue;
    const from = sources(source);
    const to = targets(target);
    testPairs(from, to, near, pairs);
    tests += (from.length * to.length) / ENTRY ** 2 + 16;
    if (tests > MOST_TESTS || pairs.length > MOST_PAIRS * 2) return undefined;
    if (tests > pause) yield (pause = tests + STRETCH);
  }
  const lagging = QuadIndex.of(query.lag.added).match(UNBOUND, link.predicate);
  while (lagging.next()) {
    if (!query.mayBe(link.from, lagging.subject) || !query.mayBe(link.to, lagging.object)) continue;
    pairs.push(lagging.subject);
    pairs.push(lagging.object);
  }
  return pairs;
}

function* leavesOf({ tree }: TreeQuery, vertices?: IdSet): Task<IdSet | undefined> {
  if (!vertices) return undefined;
  const leaves = new IdSet();
  yield* forEachId(vertices.ids(), (id) => leaves.add(tree.nodes.groupOf(id, 0)));
  return leaves;
}

/** Gives the entries of a leaf that one end of a link may be. */
function entryReader(
  { tree: { nodes }, mayBe }: TreeQuery,
  { from, predicate, to }: Link,
  isSource: boolean,
  { members }: SummaryMatch,
): (leaf: number) => number[] {
  const slot = isSource ? from : to;
  const known = members.get(slot);
  const read = new Array<number[] | undefined>(nodes.limit);
  read[NO_GROUP] = [];
  return (leaf) => {
    let entries = read[leaf];
    if (entries) return entries;
    entries = read[leaf] = [];
    for (const id of nodes.node(leaf).members) {
      if (!(known ? known.has(id) : mayBe(slot, id))) continue;
      const hash = neighborHash(predicate, !isSource, id);
      const first = nodes.wordOf(id, NEIGHBOR_WORD);
      const second = nodes.wordOf(id, NEIGHBOR_WORD + 1);
      entries.push(id, first, second, 1 << hash, 1 << (hash >>> 5));
    }
    return entries;
  };
}

function testPairs(from: number[], to: number[], near: MayBeNeighbors, pairs: IntList): void {
  for (let a = 0; a < from.length; a += ENTRY) {
    for (let b = 0; b < to.length; b += ENTRY) {
      const missing =
        (to[b + 3] & ~from[a + 1]) |
        (to[b + 4] & ~from[a + 2]) |
        (from[a + 3] & ~to[b + 1]) |
        (from[a + 4] & ~to[b + 2]);
      if (missing !== 0 || !near(from[a], to[b])) continue;
      pairs.push(from[a]);
      pairs.push(to[b]);
    }
  }
}
