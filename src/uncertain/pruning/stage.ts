/** The `probability` stage. Its synopsis comes to be when a subscription first asks for it. */
import { SluiceError } from '../../../streams/errors.js';
import type { Slot } from '../../query/operator.js';
import type { Refinement, Stage } from '../../refine/stage.js';
import { IdSet } from '../../runtime/id-set.js';
import type { Task } from '../../runtime/scheduler.js';
import type { QuadIndex } from '../../store/quad-index.js';
import type { Keeper } from '../../synopses/keeper.js';
import type { Synopses } from '../../synopses/synopses.js';
import type { EntityGraph } from '../model/entity-graph.js';
import { Matches } from '../query/matches.js';
import { starts, type Shape } from '../query/shape.js';
import type { PathIndexOptions } from './path-index.js';
import type { ProbabilityIndex } from './probability-index.js';
import { Pruner, type Structures } from './pruner.js';

export interface StageHost {
  readonly present: boolean;
  keeperIn(synopses: Synopses): Keeper<ProbabilityIndex>;
  graphAt(index: QuadIndex): EntityGraph;
}

/** Up to this many quads, even `auto` waits for the synopsis to be built. */
const QUICK_BUILD = 20_000;
/** A search that starts from fewer facts is over before the stage would be. */
const FEW_STARTS = 256;

const shapesOf = ({ setting }: Refinement): Shape[] =>
  setting.plan.operators.flatMap((operator) => (operator instanceof Matches ? operator.shape : []));

export function probabilityStage(host: StageHost): Stage {
  return {
    applies: (refinement) => shapesOf(refinement).length > 0 && host.present,
    async run(refinement) {
      if (!this.applies(refinement)) return;
      const { synopses, snapshot, signal } = refinement.setting;
      const patient = !refinement.thrifty;
      const small = snapshot.index.size <= QUICK_BUILD;
      if (
        !patient &&
        !small &&
        shapesOf(refinement).every((s) => starts(s, snapshot.index) < FEW_STARTS)
      )
        return;
      const keeper = host.keeperIn(synopses);
      const quick = small || !(keeper.needsRebuild || keeper.busy);
      const caughtUp = synopses.catchUp([keeper]);
      if (patient || quick) await caughtUp;
      // The next round of upkeep tries again, and reports what went wrong.
      else return void caughtUp.catch(() => {});
      const narrow = async ({ structures }: ProbabilityIndex): Promise<void> => {
        if (keeper.changesFor(snapshot.version)?.length === 0)
          await refinement.run(prune(refinement, structures!, host.graphAt(snapshot.index)));
      };
      await keeper.lend(snapshot.version, narrow, signal);
    },
  };
}

/** A variable is narrowed only if every branch narrows it. */
function* prune(refinement: Refinement, structures: Structures, entities: EntityGraph): Task {
  const branches: Map<Slot, IdSet>[] = [];
  let estimate = 0;
  for (const shape of shapesOf(refinement)) {
    const pruner = new Pruner(structures, entities, shape);
    branches.push(yield* pruner.run());
    estimate += pruner.estimate;
  }
  const { plan } = refinement.setting;
  for (const slot of branches[0].keys()) {
    if (branches.every((branch) => branch.has(slot)))
      refinement.narrow(slot, IdSet.of(branches.flatMap((branch) => [...branch.get(slot)!.ids()])));
  }
  // Only where the matches are the answer's rows, and not the input of a grouping.
  const grouped = plan.operators.some(({ name }) => name === 'group');
  if (!grouped && branches.every(({ size }) => size > 0))
    refinement.estimate = Math.min(plan.query.select.limit, estimate);
}

export function checkedPathOptions({
  length = 2,
  floor = 0.1,
  resolution = 0.1,
  bytes = 64 * 2 ** 20,
}: PathIndexOptions = {}): Required<PathIndexOptions> {
  const check = (holds: boolean, problem: string): void => {
    if (!holds) throw new SluiceError('invalid', `The path index's ${problem}`);
  };
  check([1, 2, 3].includes(length), 'length must be 1, 2 or 3');
  check(floor >= 0 && floor <= 1, 'floor must be from 0 to 1');
  check(resolution >= 0.001 && resolution <= 1, 'resolution must be from 0.001 to 1');
  check(bytes >= 0, 'budget must be 0 bytes or more');
  return { length, floor, resolution, bytes };
}
