/** The contract of a stage, and what the stages of one refinement share. */
import type { Slot } from '../query/operator.js';
import type { Plan } from '../query/plan.js';
import type { IdSet } from '../runtime/id-set.js';
import type { Task } from '../runtime/scheduler.js';
import type { Snapshot } from '../store/version.js';
import type { Keeper } from '../synopses/keeper.js';
import type { Synopses } from '../synopses/synopses.js';
import type { Lag, Synopsis } from '../synopses/synopsis.js';
import { QueryGraph } from './query-graph.js';

export interface Stage {
  /** Whether it can say anything about this query. */
  applies(refinement: Refinement): boolean;
  /** It may only `narrow`, and never by a value that the variable has in an answer. */
  run(refinement: Refinement): Promise<void>;
}

export interface RefinementSetting {
  readonly plan: Plan;
  /** Its version must be reserved with the synopses. */
  readonly snapshot: Snapshot;
  readonly synopses: Synopses;
  /** Whether to wait for a synopsis to catch up, or to use it as it is. */
  readonly patient: boolean;
  readonly signal: AbortSignal;
}

export class Refinement {
  readonly graph: QueryGraph;
  readonly candidates = new Map<Slot, IdSet>();
  /** The expected number of rows. */
  estimate: number;

  constructor(readonly setting: RefinementSetting) {
    const { plan, snapshot } = setting;
    this.graph = new QueryGraph(plan, snapshot.index);
    this.estimate = plan.root.estimate({ index: snapshot.index });
  }

  /** Keeps those of a variable's candidates that are in the set. */
  narrow(slot: Slot, allowed: IdSet): void {
    const known = this.candidates.get(slot);
    this.candidates.set(slot, known ? known.filter((id) => allowed.has(id)) : allowed);
  }

  /** Does nothing if the synopsis is too far behind. */
  async consult<Kept extends Synopsis>(
    keeper: Keeper<Kept>,
    work: (synopsis: Kept, lag: Lag) => Task,
  ): Promise<void> {
    const { synopses, snapshot, patient, signal } = this.setting;
    if (patient) await synopses.catchUp([keeper]);
    await keeper.read(snapshot.version, work, signal);
  }
}
