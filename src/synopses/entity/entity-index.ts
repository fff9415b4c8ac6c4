/**
 * The entity index of Tran, Ladwig and Wagner (2010): from an attribute to the entities that have it.
 *
 * That is the quad index in its predicate-object order, so it is exact at every version and rules
 * out only what lacks the attribute. Its upkeep sorts new layers before a query has to.
 */
import type { Task } from '../../runtime/scheduler.js';
import type { QuadIndex } from '../../store/quad-index.js';
import { OSPG, POSG } from '../../store/quad-order.js';
import type { Transition } from '../../store/version.js';
import type { Synopsis } from '../synopsis.js';

export class EntityIndex implements Synopsis {
  bytes = 0;

  *rebuild({ layers }: QuadIndex): Task {
    let bytes = 0;
    for (const run of layers.flatMap(({ added, removed }) => [added, removed])) {
      yield run.sorted(OSPG);
      yield (bytes += run.sorted(POSG).bytes);
    }
    this.bytes = bytes;
  }

  absorb({ after }: Transition): Task {
    return this.rebuild(after);
  }
}
