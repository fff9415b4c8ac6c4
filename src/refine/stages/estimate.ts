/** Narrows nothing: it gives the number of rows to expect, from the graph summary and a few walks. */
import { forecastOf } from '../forecast.js';
import type { Stage } from '../stage.js';

export const estimate: Stage = {
  applies: () => true,
  run(refinement) {
    const { setting, candidates } = refinement;
    const view = { index: setting.snapshot.index, candidates };
    refinement.estimate = forecastOf(setting.plan.root, view).rows;
    return Promise.resolve();
  },
};
