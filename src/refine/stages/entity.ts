/** Entity search: each variable's constant attributes, and the filters on its attribute values. */
import { UNBOUND, type TermId } from '../../rdf/dictionary.js';
import { IdSet } from '../../runtime/id-set.js';
import { runTask, type Task } from '../../runtime/scheduler.js';
import { Cursor } from '../../store/cursor.js';
import { attributesOf, type Edge, type Vertex } from '../query-graph.js';
import type { Refinement, Stage } from '../stage.js';

const STRETCH = 4096;

export const entity: Stage = {
  cost: () => 50_000,
  applies: ({ graph }) =>
    [...graph.vertices.values()].some(
      (vertex) => attributesOf(vertex).length + vertex.conditions.length > 0,
    ),
  run: (refinement) => runTask(searchEntities(refinement), refinement.setting.signal),
};

function* searchEntities(refinement: Refinement): Task {
  yield* seedByAttributes(refinement, () => true);
  for (const vertex of refinement.graph.vertices.values()) {
    if (vertex.conditions.length > 0) yield* narrowByFilters(refinement, vertex);
  }
}

/** Gives the later stages something to start from, where they run without this one. */
export function* seedByAttributes(
  refinement: Refinement,
  wanted = (vertex: Vertex): boolean => !refinement.candidates.has(vertex.slot),
): Task {
  const { index } = refinement.setting.snapshot;
  const triple = (
    { outgoing, predicate, constant }: Edge,
    own: TermId,
  ): [TermId, TermId, TermId] =>
    outgoing ? [own, predicate, constant] : [constant, predicate, own];
  for (const vertex of [...refinement.graph.vertices.values()].filter(wanted)) {
    const [rarest, ...others] = attributesOf(vertex).sort(
      (a, b) => index.count(...triple(a, UNBOUND)) - index.count(...triple(b, UNBOUND)),
    );
    if (!rarest) continue;
    const found = new IdSet();
    const cursor = index.match(...triple(rarest, UNBOUND));
    for (let read = 1; cursor.next(); read++) {
      const id = rarest.outgoing ? cursor.subject : cursor.object;
      if (others.every((edge) => index.count(...triple(edge, id)) > 0)) found.add(id);
      if (read % STRETCH === 0) yield;
    }
    refinement.narrow(vertex.slot, found);
  }
}

/** Narrows a filtered value, and the entity that has it. */
function* narrowByFilters(refinement: Refinement, { slot, edges, conditions }: Vertex): Task {
  const { plan, snapshot } = refinement.setting;
  const edge = edges.find(({ outgoing }) => !outgoing) ?? edges[0];
  const row = new Int32Array(plan.layout.width);
  const [values, owners] = [new IdSet(), new IdSet()];
  const known = refinement.candidates.get(edge.other);
  const cursor = new Cursor();
  let [read, passes] = [0, false];
  for (const owner of known?.ids() ?? [edge.constant]) {
    const [subject, object] = edge.outgoing ? [UNBOUND, owner] : [owner, UNBOUND];
    for (cursor.open(snapshot.index, subject, edge.predicate, object, UNBOUND); cursor.next();) {
      const value = edge.outgoing ? cursor.subject : cursor.object;
      if (value !== row[slot]) {
        row[slot] = value;
        passes = conditions.every(({ holds }) => holds(row, 0));
      }
      if (passes) values.add(value);
      if (passes) owners.add(edge.outgoing ? cursor.object : cursor.subject);
      if (++read % STRETCH === 0) yield;
    }
  }
  refinement.narrow(slot, values);
  if (edge.other !== 0) refinement.narrow(edge.other, owners);
}
