/**
 * One plan at work: its first answer, or its return to an earlier version, then a delta for each commit.
 * Commits that arrive while it is busy wait in its queue, so none is missed or seen twice.
 */
import { asSluiceError, type SluiceError } from '../../streams/errors.js';
import type { Plan } from '../query/plan.js';
import type { MarkTerm } from '../rdf/dictionary.js';
import { runTask, type Task } from '../runtime/scheduler.js';
import type { Release } from '../store/term-collector.js';
import type { Commit, Version } from '../store/version.js';
import type { DeltaEvent, WatchOptions } from './events.js';
import { FirstAnswer, type Steering } from './first-answer.js';
import { Outbox, type Present } from './outbox.js';
import { presentDelta } from './presenter.js';
import { rewind } from './resume.js';
import type { Host, RefineRequest, Subscriber } from './subscriber.js';
import type { Twins } from './twins.js';

/** Whoever owns a follower stops it in the last two. */
export interface Owner {
  /** `owed` has grown. */
  advanced(): void;
  /** It cannot go on from what the subscriber holds, but a fresh answer could. */
  reset(reason: string): void;
  end(error: SluiceError): void;
}

/** A first answer that waits for its reader keeps terms from being freed. It is given up past both of these. */
const STALL_MS = 250;
const STALL_GARBAGE_BYTES = 16 << 20;

export class Follower<Term> {
  private readonly stopping = new AbortController();
  private readonly queue: { commit: Commit; release: Release }[] = [];
  private readonly outbox: Outbox<Term>;
  /** None for one that resumes. */
  readonly first?: FirstAnswer<Term>;
  private starting = true;
  private busy = false;
  private stall?: { since: number; termBytes: number; wake: () => void };
  private unwatch?: Release;

  constructor(
    private readonly host: Host,
    readonly plan: Plan,
    private readonly options: WatchOptions & Steering,
    private readonly subscriber: Subscriber<Term>,
    private readonly owner: Owner,
    private readonly twins?: Twins<Term>,
  ) {
    const { signal } = this.stopping;
    const width = plan.query.columns.length + 1;
    this.outbox = new Outbox(
      subscriber,
      width,
      twins?.sharing(this.present) ?? this.present,
      options.throttleMs ?? 0,
      () => this.work(),
    );
    if (options.since !== undefined) return;
    const reader: Subscriber<Term> = {
      terms: subscriber.terms,
      next: (event) => subscriber.next(event),
      end: this.fail,
      ready: () => this.readyForFirst(),
    };
    this.first = new FirstAnswer(host, plan, options, reader, signal);
  }

  /** The oldest version of which the subscriber has not been told all. */
  get owed(): Version {
    return this.starting
      ? -Infinity
      : Math.min(this.outbox.owed, this.queue[0]?.commit.version ?? Infinity);
  }

  /** Every later commit that concerns it must be offered. */
  start(): void {
    this.watch();
    (this.first?.run() ?? this.resume())
      .then((version) => {
        this.outbox.sent = version;
        this.starting = false;
        this.rest();
        this.checkState();
        this.work();
      })
      .catch(this.fail);
    this.watchStages();
  }

  offer(commit: Commit): void {
    if (this.starting && this.first?.takes()) return this.watchStages();
    this.queue.push({ commit, release: this.host.store.pin() });
    if (this.starting || this.busy) this.checkLag();
    else this.work();
  }

  refine(request: RefineRequest): void {
    this.first!.steer(request);
    this.watch();
    this.watchStages();
  }

  /** Lets go of all that it holds. */
  stop(): void {
    this.stopping.abort();
    for (const { release } of this.queue.splice(0)) release();
    this.outbox.clear();
    this.stall?.wake();
    this.rest();
  }

  markTerms(mark: MarkTerm): void {
    this.plan.markTerms(mark);
    this.outbox.markTerms(mark);
  }

  private readonly fail = (error: unknown): void => {
    if (!this.stopping.signal.aborted) this.owner.end(asSluiceError(error));
  };

  private readonly present: Present<Term> = (difference, versions) => {
    const events = presentDelta(
      difference,
      versions,
      this.plan.query.columns,
      this.subscriber.terms,
    );
    return this.first?.truncated ? truncated(events) : events;
  };

  /** The step from `since` to the present is queued like any commit. */
  private async resume(): Promise<Version> {
    const { store } = this.host;
    const { signal } = this.stopping;
    const since = this.options.since!;
    if (since > store.head.version) await store.reach(since, signal);
    const [snapshot, release] = [store.head, store.pin()];
    try {
      for (const covered of this.queue.splice(0)) covered.release();
      const step = await rewind(this.plan, this.options, [store, snapshot], signal);
      signal.throwIfAborted();
      if (typeof step === 'string') this.owner.reset(step);
      else if (since < snapshot.version) {
        const commit = { ...step, version: snapshot.version, askedAt: performance.now() };
        this.queue.unshift({ commit, release: store.pin() });
      }
      return since;
    } finally {
      release();
    }
  }

  private work(): void {
    if (this.busy || this.stopping.signal.aborted) return;
    this.busy = true;
    runTask(this.sendDeltas(), this.stopping.signal).catch(this.fail);
    if (this.busy) this.watch();
  }

  private *sendDeltas(): Task {
    const { plan, queue, outbox, twins } = this;
    for (;;) {
      yield* outbox.flush();
      this.owner.advanced();
      if (queue.length === 0) break;
      const { commit, release } = queue[0];
      const shares = twins && twins.members > 1;
      const difference = yield* shares ? twins.advance(plan, commit) : plan.advance(commit);
      yield* outbox.add(difference, commit);
      queue.shift();
      release();
      this.checkState();
      this.checkBacklog();
      if (!this.unwatch) continue;
      // Each delta has the whole time limit.
      this.rest();
      this.watch();
    }
    this.busy = false;
    this.rest();
  }

  private readyForFirst(): Promise<void> | undefined {
    const congestion = this.subscriber.ready?.();
    if (!congestion) return (this.stall = undefined);
    return new Promise((wake) => {
      this.stall = { since: performance.now(), termBytes: this.termBytes, wake };
      void congestion.then(wake);
    });
  }

  private get termBytes(): number {
    return this.host.store.dictionary.table.memory;
  }

  private watch(): void {
    if (!this.stopping.signal.aborted) this.unwatch ??= this.subscriber.guard?.watch(this.fail);
  }

  private rest(): void {
    this.unwatch?.();
    this.unwatch = undefined;
  }

  /** The time that it spends stopped at a stage does not count. */
  private watchStages(): void {
    const { first } = this;
    if (!first?.stopsEarly || !this.subscriber.guard) return;
    this.watch();
    void first.caughtUp()?.then(() => {
      this.rest();
      if (!first.stopsEarly || first.caughtUp()) this.watch();
    });
  }

  private checkState(): void {
    const { guard } = this.subscriber;
    if (guard && this.plan.stateSize > guard.limits.stateRows)
      throw guard.exceeded("The subscription's state", 'stateRows');
  }

  private checkBacklog(): void {
    const { guard } = this.subscriber;
    if (guard && this.outbox.blocked && this.outbox.size > guard.limits.backlogRows)
      this.owner.reset(
        guard.exceeded('What waits for this slow subscriber', 'backlogRows').message,
      );
  }

  private checkLag(): void {
    const { stall, starting, queue } = this;
    const { guard } = this.subscriber;
    if (guard && queue.length > guard.limits.backlogCommits) {
      const error = guard.exceeded("The subscription's lag", 'backlogCommits');
      // If even the first answer cannot be made in time, neither could a second.
      if (starting && !stall) this.owner.end(error);
      else this.owner.reset(error.message);
    } else if (starting && stall && performance.now() - stall.since > STALL_MS) {
      if (this.termBytes - stall.termBytes > STALL_GARBAGE_BYTES)
        this.owner.reset('The subscriber was too slow to read its answer');
    }
  }
}

function* truncated<Term>(events: Iterable<DeltaEvent<Term>>): Generator<DeltaEvent<Term>> {
  for (const event of events) yield { ...event, truncated: true };
}
