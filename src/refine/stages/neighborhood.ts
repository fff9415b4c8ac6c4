/** Approximate structure matching: a candidate stays if, for each variable nearby, one of its candidates is near. */
import type { Slot } from '../../query/operator.js';
import { IdSet } from '../../runtime/id-set.js';
import { runTask, type Task } from '../../runtime/scheduler.js';
import type { NeighborhoodFilters } from '../../synopses/neighborhood/neighborhood-filters.js';
import type { Lag } from '../../synopses/synopsis.js';
import type { Refinement, Stage } from '../stage.js';
import { entity, seedByAttributes } from './entity.js';

/** A pair of variables is left as it is beyond this many tests, or this many filters. */
const MOST_TESTS = 20_000_000;
const MOST_FILTERS = 2000;

export const neighborhood: Stage = {
  cost: () => 50_000,
  applies: (refinement) => entity.applies(refinement),
  async run(refinement) {
    await runTask(seedByAttributes(refinement), refinement.setting.signal);
    await refinement.consult(refinement.setting.synopses.neighborhood, (filters, lag) =>
      narrowPairs(refinement, filters, lag),
    );
  },
};

function* narrowPairs(refinement: Refinement, filters: NeighborhoodFilters, lag: Lag): Task {
  const { candidates, graph } = refinement;
  const sizeOf = (slot: Slot): number => candidates.get(slot)!.size;
  const slots = [...candidates.keys()].sort((a, b) => sizeOf(a) - sizeOf(b));
  for (const [position, center] of slots.entries()) {
    const distances = graph.distancesFrom(center);
    for (const other of slots.slice(position + 1)) {
      const distance = distances.get(other) ?? Infinity;
      if (
        distance > filters.radius ||
        sizeOf(center) > MOST_FILTERS ||
        sizeOf(center) * sizeOf(other) > MOST_TESTS
      )
        continue;
      const [centers, others] = [new IdSet(), new IdSet()];
      const ids = candidates.get(other)!.ids();
      for (const vertex of candidates.get(center)!.ids()) {
        const around = filters.around(vertex, lag);
        for (const id of ids) {
          if (around.radius >= distance && !around.mayHave(id)) continue;
          centers.add(vertex);
          others.add(id);
        }
        yield;
      }
      refinement.narrow(center, centers);
      refinement.narrow(other, others);
    }
  }
}
