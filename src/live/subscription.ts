/**
 * One standing query, from `subscribed` until it stops.
 *
 * The work is its follower's. A follower that cannot go on without a gap is dropped with all that
 * it holds, and once the subscriber reads again, it is told `reset` and gets a new one.
 */
import { asSluiceError, SluiceError } from '../../streams/errors.js';
import type { Plan } from '../query/plan.js';
import type { Release } from '../store/term-collector.js';
import type { Version } from '../store/version.js';
import type { WatchEvent, WatchOptions } from './events.js';
import { Follower, type Owner } from './follower.js';
import type { PlanningHost, RefineRequest, Standing, Subscriber } from './subscriber.js';
import type { Twins } from './twins.js';

/** Where a subscription is known. */
export interface Registry<Term> {
  readonly twins?: Twins<Term>;
  /** Offers commits to a follower, and keeps its terms. */
  attach(follower: Follower<Term>): Release;
  /** Called once, when the subscription stops. */
  leave(): void;
}

export class Subscription<Term = unknown> implements Standing, Owner {
  private current?: { follower: Follower<Term>; detach: Release };
  private readonly sink: Subscriber<Term>;
  private greeted = false;
  private stopped = false;
  private waiting: { version: Version; resolve: () => void }[] = [];

  constructor(
    private readonly host: PlanningHost,
    public plan: Plan,
    private options: WatchOptions,
    private readonly subscriber: Subscriber<Term>,
    private readonly registry: Registry<Term>,
  ) {
    this.sink = {
      terms: subscriber.terms,
      guard: subscriber.guard,
      next: (event) => this.send(event),
      end: (error) => this.end(error),
      ready: () => subscriber.ready?.(),
    };
    // Not at once, so that the caller has its handle before the first event.
    if (options.since !== undefined) queueMicrotask(() => this.greet());
    this.follow();
  }

  refine(request: RefineRequest): void {
    const follower = this.current?.follower;
    if (!follower?.first)
      throw new SluiceError('invalid', 'Only a subscription that stops at a stage can be refined');
    follower.refine(request);
  }

  caughtUp(): Promise<void> | undefined {
    const follower = this.current?.follower;
    if (this.stopped || follower?.owed === Infinity) return undefined;
    if (follower?.first?.stopsEarly) return follower.first.caughtUp();
    return new Promise((resolve) =>
      this.waiting.push({ version: this.host.store.head.version, resolve }),
    );
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    this.drop();
    this.release(Infinity);
    this.registry.leave();
  }

  end(error?: SluiceError): void {
    if (this.stopped) return;
    this.stop();
    this.subscriber.end(error);
  }

  advanced(): void {
    if (this.waiting.length > 0 && this.current) this.release(this.current.follower.owed);
  }

  reset(reason: string): void {
    this.options = { ...this.options, ...this.current?.follower.first?.steering, since: undefined };
    this.drop();
    this.startAfresh(reason).catch((error) => this.end(asSluiceError(error)));
  }

  private async startAfresh(reason: string): Promise<void> {
    // At least once, to be out of the commit or the task that called for it.
    do await this.subscriber.ready?.();
    while (!this.stopped && this.subscriber.ready?.());
    this.greet();
    this.send({ type: 'reset', reason });
    if (this.stopped) return;
    this.plan = this.host.livePlan(this.plan.query);
    const { first } = this.follow();
    if (first?.stopsEarly)
      void first.caughtUp()?.then(() => first.stopsEarly && this.release(Infinity));
  }

  private follow(): Follower<Term> {
    const follower = new Follower(
      this.host,
      this.plan,
      this.options,
      this.sink,
      this,
      this.registry.twins,
    );
    this.current = { follower, detach: this.registry.attach(follower) };
    follower.start();
    return follower;
  }

  private drop(): void {
    const { current } = this;
    this.current = undefined;
    current?.follower.stop();
    current?.detach();
  }

  /** Resolves the waits for versions before this one. */
  private release(owed: Version): void {
    for (const { version, resolve } of this.waiting) if (version < owed) resolve();
    this.waiting = this.waiting.filter(({ version }) => version >= owed);
  }

  private greet(): void {
    this.send({ type: 'subscribed', vars: this.plan.query.columns });
  }

  private send(event: WatchEvent<Term>): void {
    if (this.stopped || (event.type === 'subscribed' && this.greeted)) return;
    this.greeted = true;
    this.subscriber.next(event);
  }
}
