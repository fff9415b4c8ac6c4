/** The standing queries of one store. */
import { SluiceError } from '../../streams/errors.js';
import { LONGEST_TIMER_MS } from '../../streams/timers.js';
import type { Plan } from '../query/plan.js';
import { checkStageOptions } from '../refine/options.js';
import type { Release } from '../store/term-collector.js';
import type { WatchOptions } from './events.js';
import type { Follower } from './follower.js';
import { isReproducible } from './resume.js';
import { Router } from './routing/router.js';
import type { PlanningHost, Standing, Subscriber } from './subscriber.js';
import { Subscription } from './subscription.js';
import { Twins } from './twins.js';

type AnyFollower = Pick<Follower<unknown>, 'plan' | 'offer' | 'markTerms'>;

const DRAIN_MS = 1000;
const LONGEST_THROTTLE_MS = LONGEST_TIMER_MS - 1;

export class Subscriptions {
  private readonly router = new Router<AnyFollower>();
  private readonly all = new Set<Standing>();
  private readonly followers = new Set<AnyFollower>();
  /** By the JSON of their query. */
  private readonly twins = new Map<string, Twins<unknown>>();
  private wakeups = 0;
  private pastReevaluations = 0;

  constructor(private readonly host: PlanningHost) {
    host.store.onCommit((commit) => {
      if (this.followers.size === 0) return;
      for (const follower of this.router.concernedBy(commit)) {
        this.wakeups++;
        if (this.followers.has(follower)) follower.offer(commit);
      }
    });
  }

  get size(): number {
    return this.all.size;
  }

  /** How often a commit woke a subscription, and how often a pattern was then matched afresh. */
  get counters(): { wakeups: number; reevaluations: number } {
    const reevaluations = [...this.followers].reduce(
      (sum, { plan }) => sum + plan.layout.meter.reevaluations,
      this.pastReevaluations,
    );
    return { wakeups: this.wakeups, reevaluations };
  }

  add<Term>(plan: Plan, options: WatchOptions, subscriber: Subscriber<Term>): Standing {
    checkStageOptions(options);
    checkDeltaOptions(options);
    const stopsEarly = (options.until ?? 'exact') !== 'exact';
    const shares =
      subscriber.sharesEvents &&
      !stopsEarly &&
      options.cutoff === undefined &&
      isReproducible(plan.query.select);
    const [twins, part] = shares ? this.joinTwins<Term>(plan) : [];
    const subscription = new Subscription(this.host, plan, options, subscriber, {
      twins,
      attach: (follower) => this.attach(follower, stopsEarly),
      leave() {
        unenroll();
        part?.();
      },
    });
    const unenroll = this.enroll(subscription);
    return subscription;
  }

  /** Counts a subscription, and ends it when the store closes. It releases when it stops. */
  enroll(subscription: Standing): Release {
    this.all.add(subscription);
    return () => this.all.delete(subscription);
  }

  /** Gives them a moment to send what they owe. */
  async drain(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const owed = [...this.all].flatMap((subscription) => subscription.caughtUp() ?? []);
    await Promise.race([
      Promise.all(owed),
      new Promise((resolve) => (timer = setTimeout(resolve, DRAIN_MS))),
    ]);
    clearTimeout(timer);
  }

  close(): void {
    for (const subscription of this.all) subscription.end();
  }

  /** A stage can change with a commit that cannot change the answer, so it needs `everyQuad`. */
  private attach(follower: AnyFollower, everyQuad: boolean): Release {
    const unroute = this.router.add(follower, follower.plan, everyQuad);
    const unhold = this.host.store.terms.hold(follower);
    this.followers.add(follower);
    return () => {
      this.pastReevaluations += follower.plan.layout.meter.reevaluations;
      this.followers.delete(follower);
      unroute();
      unhold();
    };
  }

  private joinTwins<Term>({ query }: Plan): [Twins<Term>, Release] {
    const key = JSON.stringify(query);
    const twins = this.twins.get(key) ?? new Twins();
    if (twins.members++ === 0) this.twins.set(key, twins);
    return [twins as Twins<Term>, () => --twins.members === 0 && this.twins.delete(key)];
  }
}

export function checkDeltaOptions({ since = 0, throttleMs = 0 }: WatchOptions): void {
  if (!Number.isSafeInteger(since) || since < 0)
    throw new SluiceError('invalid', 'since must be a version: a whole number, 0 or more');
  if (typeof throttleMs !== 'number' || !(throttleMs >= 0 && throttleMs <= LONGEST_THROTTLE_MS))
    throw new SluiceError('invalid', `throttleMs must be from 0 to ${LONGEST_THROTTLE_MS}`);
}
