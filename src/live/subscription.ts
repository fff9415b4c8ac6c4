/**
 * One standing query: its stages and its exact answer at one version, then a delta for each commit.
 * Commits that arrive while it is busy wait in its queue, so none is missed or seen twice.
 */
import { asSluiceError, type SluiceError } from '../../streams/errors.js';
import type { Plan } from '../query/plan.js';
import { runTask, type Task } from '../runtime/scheduler.js';
import type { Release } from '../store/term-collector.js';
import type { Commit, Version } from '../store/version.js';
import type { WatchEvent, WatchOptions } from './events.js';
import { FirstAnswer } from './first-answer.js';
import { presentDelta } from './presenter.js';
import type { Host, RefineRequest, Standing, Subscriber } from './subscriber.js';

export class Subscription<Term = unknown> implements Standing {
  private readonly stopping = new AbortController();
  private readonly queue: { commit: Commit; release: Release }[] = [];
  private readonly first: FirstAnswer<Term>;
  private busy = true;
  /** The version of the last `exact` or `delta`. */
  private sent: Version = 0;
  private waiting: { version: Version; resolve: () => void }[] = [];

  /** `leave` is called once, when it stops. */
  constructor(
    private readonly host: Host,
    readonly plan: Plan,
    options: WatchOptions,
    private readonly subscriber: Subscriber<Term>,
    private readonly leave: () => void,
  ) {
    this.first = new FirstAnswer(host, plan, options, subscriber, this.stopping.signal);
  }

  /** Every later commit that concerns it must be offered. */
  start(): void {
    this.first.run().then((version) => {
      this.sent = version;
      this.work();
    }, this.fail);
  }

  offer(commit: Commit): void {
    if (this.first.takes()) return;
    this.queue.push({ commit, release: this.host.store.pin() });
    if (!this.busy) this.work();
  }

  refine(request: RefineRequest): void {
    this.first.steer(request);
  }

  caughtUp(): Promise<void> | undefined {
    if (this.first.stopsEarly) return this.first.caughtUp();
    if (!this.busy || this.stopping.signal.aborted) return undefined;
    return new Promise((resolve) =>
      this.waiting.push({ version: this.host.store.head.version, resolve }),
    );
  }

  stop(): void {
    if (this.stopping.signal.aborted) return;
    this.stopping.abort();
    for (const { release } of this.queue.splice(0)) release();
    this.wake();
    this.leave();
  }

  end(error?: SluiceError): void {
    if (this.stopping.signal.aborted) return;
    this.stop();
    this.subscriber.end(error);
  }

  private readonly fail = (error: unknown): void => this.end(asSluiceError(error));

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
          this.send(this.first.truncated ? { ...event, truncated: true } : event);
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
