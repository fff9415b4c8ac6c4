/** Structure-based refinement: matches the query on the structure index, in place of the data. */
import { runTask } from '../../runtime/scheduler.js';
import { narrowByGroups } from '../group-matching.js';
import type { Stage } from '../stage.js';
import { entity, seedByAttributes } from './entity.js';

export const structure: Stage = {
  cost: () => 50_000,
  applies: (refinement) => entity.applies(refinement),
  async run(refinement) {
    await runTask(seedByAttributes(refinement), refinement.setting.signal);
    await refinement.consult(refinement.setting.synopses.structure, (classes, lag) =>
      narrowByGroups(refinement, classes, lag),
    );
  },
};
