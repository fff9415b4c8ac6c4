/** Matches a query's links against the edges between groups of vertices, by arc consistency. */
import type { Slot } from '../query/operator.js';
import type { TermId } from '../rdf/dictionary.js';
import type { Task } from '../runtime/scheduler.js';
import { QuadIndex } from '../store/quad-index.js';
import type { Grouping } from '../synopses/group-edges.js';
import type { Lag } from '../synopses/synopsis.js';
import type { Refinement } from './stage.js';

/** Drops the candidates whose group can be part of no match. */
export function* narrowByGroups(refinement: Refinement, grouping: Grouping, lag: Lag): Task {
  const { candidates, graph } = refinement;
  const groups = new Map<Slot, Set<number>>();
  for (const slot of new Set(graph.links.flatMap(({ from, to }) => [from, to]))) {
    const ids = candidates.get(slot)?.ids();
    if (ids) yield groups.set(slot, new Set(ids.map((id) => grouping.groupOf(id))));
  }
  const lagging = QuadIndex.of(lag.added);
  const forEachEdge = (predicate: TermId, visit: (from: number, to: number) => void): void => {
    grouping.edges.forEach(predicate, visit);
    // Any grouping is sound once each relation has its edge, so the lag only adds edges.
    for (const cursor = lagging.match(undefined, predicate); cursor.next();) {
      visit(grouping.groupOf(cursor.subject), grouping.groupOf(cursor.object));
    }
  };
  const open = new Set(graph.links);
  for (const link of open) {
    open.delete(link);
    const [sources, targets] = [groups.get(link.from), groups.get(link.to)];
    const [liveSources, liveTargets] = [new Set<number>(), new Set<number>()];
    forEachEdge(link.predicate, (from, to) => {
      if (
        sources?.has(from) === false ||
        targets?.has(to) === false ||
        (link.from === link.to && from !== to)
      )
        return;
      liveSources.add(from);
      liveTargets.add(to);
    });
    for (const [slot, live] of [
      [link.from, liveSources],
      [link.to, liveTargets],
    ] as const) {
      if (live.size === groups.get(slot)?.size) continue;
      groups.set(slot, live);
      for (const other of graph.links)
        if (other !== link && (other.from === slot || other.to === slot)) open.add(other);
    }
    yield;
  }
  for (const [slot, live] of groups) {
    const known = candidates.get(slot);
    if (known)
      yield candidates.set(
        slot,
        known.filter((id) => live.has(grouping.groupOf(id))),
      );
  }
}
