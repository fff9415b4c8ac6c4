/** Whether a predicate's objects are vertices, attributes or both. Each run is scanned once for it. */
import type { Dictionary, TermId } from '../rdf/dictionary.js';
import type { QuadIndex } from '../store/quad-index.js';
import { OBJECT, POSG } from '../store/quad-order.js';
import type { Run } from '../store/run.js';

export interface ObjectKinds {
  nodes: boolean;
  others: boolean;
}

const known = new WeakMap<Run, Map<TermId, ObjectKinds>>();

/** It may go on naming a kind whose last object was deleted. */
export function objectKinds(
  index: QuadIndex,
  predicate: TermId,
  dictionary: Dictionary,
): ObjectKinds {
  const kinds = index.layers.map(({ added }) => kindsIn(added, predicate, dictionary));
  return { nodes: kinds.some(({ nodes }) => nodes), others: kinds.some(({ others }) => others) };
}

function kindsIn(run: Run, predicate: TermId, dictionary: Dictionary): ObjectKinds {
  if (!known.has(run)) known.set(run, new Map());
  let kinds = known.get(run)!.get(predicate);
  if (kinds) return kinds;
  kinds = { nodes: false, others: false };
  const sorted = run.sorted(POSG);
  if (!sorted.seek(Int32Array.of(0, predicate, 0, 0), 1)) return kinds;
  for (let at = sorted.from + OBJECT; at < sorted.to; at += 4) {
    if (dictionary.isNode(sorted.quads[at])) kinds.nodes = true;
    else kinds.others = true;
  }
  known.get(run)!.set(predicate, kinds);
  return kinds;
}
