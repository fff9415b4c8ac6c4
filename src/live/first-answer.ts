/** The start of a subscription: its stages, then its exact rows, all at one version. */
import type { Candidates } from '../query/operator.js';
import type { Plan } from '../query/plan.js';
import { pull } from '../query/pull.js';
import { chooseStages, STAGES } from '../refine/choice.js';
import type { StageOptions } from '../refine/options.js';
import { presentCandidates } from '../refine/report.js';
import { Refinement } from '../refine/stage.js';
import type { Snapshot, Version } from '../store/version.js';
import type { WatchEvent } from './events.js';
import { presentRows } from './presenter.js';
import type { Host, Subscriber } from './subscriber.js';

export class FirstAnswer<Term> {
  private readonly started = performance.now();

  constructor(
    private readonly host: Host,
    private readonly plan: Plan,
    private readonly options: StageOptions,
    private readonly subscriber: Subscriber<Term>,
    private readonly signal: AbortSignal,
  ) {}

  /** Answers for the store's head as it is at the call, and gives that version. */
  async run(): Promise<Version> {
    const { store, synopses } = this.host;
    const [snapshot, unpin, unreserve] = [store.head, store.pin(), synopses.reserve()];
    try {
      // Not at once, so that the caller has its handle before the first event.
      await Promise.resolve();
      this.send({ type: 'subscribed', vars: this.plan.query.columns });
      const candidates = await this.refine(snapshot);
      unreserve();
      const count = await this.sendRows(snapshot, candidates);
      this.send({ type: 'exact', version: snapshot.version, count, elapsedMs: this.elapsedMs });
      return snapshot.version;
    } finally {
      unreserve();
      unpin();
    }
  }

  private get elapsedMs(): number {
    return Math.round((performance.now() - this.started) * 100) / 100;
  }

  private async refine(snapshot: Snapshot): Promise<Candidates | undefined> {
    const { stages = 'auto', preview = 20 } = this.options;
    if (stages === 'none') return undefined;
    const { plan, host, signal } = this;
    const refinement = new Refinement({
      plan,
      snapshot,
      synopses: host.synopses,
      patient: stages !== 'auto',
      signal,
    });
    for (const stage of chooseStages(stages, refinement)) {
      await STAGES[stage].run(refinement);
      const estimate = { rows: Math.round(refinement.estimate) };
      const narrowed = presentCandidates(refinement, preview, this.subscriber.terms);
      this.send({
        type: 'stage',
        stage,
        version: snapshot.version,
        elapsedMs: this.elapsedMs,
        estimate,
        ...narrowed,
      });
    }
    return refinement.candidates;
  }

  private async sendRows({ version, index }: Snapshot, candidates?: Candidates): Promise<number> {
    const { plan, subscriber } = this;
    let count = 0;
    for await (const batch of pull(plan.start({ index, candidates }), this.signal)) {
      for (const rows of presentRows([batch], plan.query.columns, subscriber.terms)) {
        count += rows.length;
        this.send({ type: 'rows', version, rows });
        await subscriber.ready?.();
      }
    }
    return count;
  }

  private send(event: WatchEvent<Term>): void {
    if (!this.signal.aborted) this.subscriber.next(event);
  }
}
