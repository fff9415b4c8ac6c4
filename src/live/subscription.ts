/**
 * One standing query: its stages and its exact answer at one version, then a delta for each commit.
 * Commits that arrive while it is busy wait in its queue, so none is missed or seen twice.
 */
import { asSluiceError, SluiceError } from '../../streams/errors.js';
import type { Candidates } from '../query/operator.js';
import type { Plan } from '../query/plan.js';
import { pull } from '../query/pull.js';
import { checkChoice, chooseStages, STAGES } from '../refine/choice.js';
import { Refinement } from '../refine/stage.js';
import { runTask, type Task } from '../runtime/scheduler.js';
import type { Store } from '../store/store.js';
import type { Release } from '../store/term-collector.js';
import type { Commit, Snapshot, Version } from '../store/version.js';
import type { Synopses } from '../synopses/synopses.js';
import type { WatchEvent, WatchOptions } from './events.js';
import { presentCandidates, presentDelta, presentRows, type TermSource } from './presenter.js';

export interface Subscriber<Term> {
  readonly terms: TermSource<Term>;
  next(event: WatchEvent<Term>): void;
  /** Nothing follows: the subscription failed, or with no error, the store was closed. */
  end(error?: SluiceError): void;
  /** What to wait for before more rows are sent, if anything. */
  ready?(): Promise<void> | undefined;
}

export interface Host {
  readonly store: Store;
  readonly synopses: Synopses;
}

export function checkOptions({ stages = 'auto', preview = 0 }: WatchOptions): void {
  checkChoice(stages);
  if (!Number.isInteger(preview) || preview < 0)
    throw new SluiceError('invalid', 'preview must be a whole number, 0 or more');
}

export class Subscription<Term = unknown> {
  private readonly stopping = new AbortController();
  private readonly queue: { commit: Commit; release: Release }[] = [];
  private busy = true;
  /** The version of the last `exact` or `delta`. */
  private sent: Version = 0;
  private waiting: { version: Version; resolve: () => void }[] = [];

  /** `leave` is called once, when it stops. */
  constructor(
    private readonly host: Host,
    readonly plan: Plan,
    private readonly options: WatchOptions,
    private readonly subscriber: Subscriber<Term>,
    private readonly leave: () => void,
  ) {}

  /** Answers for the store's head. Every later commit that concerns it must be offered. */
  start(): void {
    const { store, synopses } = this.host;
    const [snapshot, unpin, unreserve] = [store.head, store.pin(), synopses.reserve()];
    const started = performance.now();
    const elapsed = (): number => Math.round((performance.now() - started) * 100) / 100;
    const answer = async (): Promise<void> => {
      this.send({ type: 'subscribed', vars: this.plan.query.columns });
      const candidates = await this.refine(snapshot, elapsed).finally(unreserve);
      const count = await this.sendRows(snapshot, candidates);
      this.sent = snapshot.version;
      this.send({ type: 'exact', version: snapshot.version, count, elapsedMs: elapsed() });
    };
    // Not at once, so that the caller has its handle before the first event.
    Promise.resolve()
      .then(answer)
      .finally(() => [unpin, unreserve].forEach((release) => release()))
      .then(() => this.work(), this.fail);
  }

  offer(commit: Commit): void {
    this.queue.push({ commit, release: this.host.store.pin() });
    if (!this.busy) this.work();
  }

  /** Resolves once it has sent all that it owes up to the store's current version, or has stopped. */
  caughtUp(): Promise<void> | undefined {
    if (!this.busy || this.stopping.signal.aborted) return undefined;
    return new Promise((resolve) =>
      this.waiting.push({ version: this.host.store.head.version, resolve }),
    );
  }

  /** Sends nothing more, and cancels any work under way. */
  stop(): void {
    if (this.stopping.signal.aborted) return;
    this.stopping.abort();
    for (const { release } of this.queue.splice(0)) release();
    this.wake();
    this.leave();
  }

  /** Stops, and tells the subscriber. */
  end(error?: SluiceError): void {
    if (this.stopping.signal.aborted) return;
    this.stop();
    this.subscriber.end(error);
  }

  private readonly fail = (error: unknown): void => this.end(asSluiceError(error));

  private async refine(snapshot: Snapshot, elapsed: () => number): Promise<Candidates | undefined> {
    const { stages = 'auto', preview = 20 } = this.options;
    if (stages === 'none') return undefined;
    const { plan, host, stopping } = this;
    const refinement = new Refinement({
      plan,
      snapshot,
      synopses: host.synopses,
      patient: stages !== 'auto',
      signal: stopping.signal,
    });
    for (const stage of chooseStages(stages, refinement)) {
      await STAGES[stage].run(refinement);
      const estimate = { rows: Math.round(refinement.estimate) };
      const narrowed = presentCandidates(refinement, preview, this.subscriber.terms);
      this.send({
        type: 'stage',
        stage,
        version: snapshot.version,
        elapsedMs: elapsed(),
        estimate,
        ...narrowed,
      });
    }
    return refinement.candidates;
  }

  private async sendRows({ version, index }: Snapshot, candidates?: Candidates): Promise<number> {
    const { plan, subscriber } = this;
    let count = 0;
    for await (const batch of pull(plan.start({ index, candidates }), this.stopping.signal)) {
      for (const rows of presentRows([batch], plan.query.columns, subscriber.terms)) {
        count += rows.length;
        this.send({ type: 'rows', version, rows });
        await subscriber.ready?.();
      }
    }
    return count;
  }

  private work(): void {
    this.busy = true;
    runTask(this.sendDeltas(), this.stopping.signal).catch(this.fail);
  }

  private *sendDeltas(): Task {
    const { plan, queue } = this;
    for (this.wake(); queue.length > 0; this.wake()) {
      const { commit, release } = queue[0];
      const difference = yield* plan.advance(commit);
      if (difference.added.length + difference.removed.length > 0) {
        const versions = { from: this.sent, version: commit.version };
        this.sent = commit.version;
        for (const event of presentDelta(
          difference,
          versions,
          plan.query.columns,
          this.subscriber.terms,
        )) {
          this.send(event);
          if (event.more) yield;
        }
      }
      queue.shift();
      release();
    }
    this.busy = false;
  }

  private wake(): void {
    if (this.waiting.length === 0) return;
    const owed = this.queue[0]?.commit.version ?? Infinity;
    for (const { version, resolve } of this.waiting) if (version < owed) resolve();
    this.waiting = this.waiting.filter(({ version }) => version >= owed);
  }

  private send(event: WatchEvent<Term>): void {
    if (!this.stopping.signal.aborted) this.subscriber.next(event);
  }
}
