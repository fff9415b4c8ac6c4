/** What the planner knows of a pattern: its exact count, and a sample of how its values repeat. */
import { UNBOUND } from '../../rdf/dictionary.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { GRAPH } from '../../store/quad-order.js';
import type { TriplePattern } from './triple-pattern.js';

export interface PatternStatistics {
  readonly count: number;
  /** For each column with a slot, about how many different values it has. */
  readonly distinct: readonly number[];
}

const SAMPLES = 12;

export function statisticsOf(
  index: QuadIndex,
  { constants, slots }: TriplePattern,
): PatternStatistics {
  const [subject, predicate, object] = constants;
  const cursor = index.match(subject, predicate, object, constants[GRAPH]);
  const span = cursor.atMost();
  const count = Math.min(span, index.count(subject, predicate, object));
  const open = [0, 1, 2].filter((column) => slots[column] !== 0);
  const shares = [0, 0, 0];
  const graphs = new Set<number>();
  let sampled = 0;
  for (let i = 0, samples = Math.min(SAMPLES, span); i < samples; i++) {
    if (!cursor.jump(Math.floor(((i + 0.5) * span) / samples))) continue;
    sampled++;
    graphs.add(cursor.graph);
    for (const column of open) {
      const narrowed = constants.with(column, cursor.quads[cursor.at + column]);
      // A value met n times is sampled n times as often, so each sample counts for 1/n of it.
      shares[column] +=
        open.length === 1 ? 1 : 1 / index.count(narrowed[0], narrowed[1], narrowed[2]);
    }
  }
  const distinct = shares.map((share) =>
    Math.max(1, sampled === 0 ? count : (count * share) / sampled),
  );
  const manyGraphs = constants[GRAPH] === UNBOUND && graphs.size > sampled / 2;
  return { count, distinct: [...distinct, Math.max(1, manyGraphs ? count / 4 : graphs.size)] };
}
