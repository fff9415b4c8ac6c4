/** The standing queries of one store. */
import type { Plan } from '../query/plan.js';
import { checkStageOptions } from '../refine/options.js';
import type { Release } from '../store/term-collector.js';
import type { WatchOptions } from './events.js';
import { Router } from './router.js';
import type { Host, Standing, Subscriber } from './subscriber.js';
import { Subscription } from './subscription.js';

export class Subscriptions {
  private readonly router = new Router<Subscription>();
  private readonly all = new Set<Standing>();
  private readonly plans = new Set<Plan>();
  private wakeups = 0;
  private pastReevaluations = 0;

  constructor(private readonly host: Host) {
    host.store.onCommit((commit) => {
      if (this.all.size === 0) return;
      for (const subscription of this.router.concernedBy(commit.change)) {
        this.wakeups++;
        if (this.all.has(subscription)) subscription.offer(commit);
      }
    });
  }

  get size(): number {
    return this.all.size;
  }

  /** How often a commit woke a subscription, and how often a pattern was then matched afresh. */
  get counters(): { wakeups: number; reevaluations: number } {
    const reevaluations = [...this.plans].reduce(
      (sum, plan) => sum + plan.layout.meter.reevaluations,
      this.pastReevaluations,
    );
    return { wakeups: this.wakeups, reevaluations };
  }

  add<Term>(plan: Plan, options: WatchOptions, subscriber: Subscriber<Term>): Subscription<Term> {
    checkStageOptions(options);
    const subscription = new Subscription(this.host, plan, options, subscriber, () => {
      this.pastReevaluations += plan.layout.meter.reevaluations;
      this.plans.delete(plan);
      leave();
      unroute();
      unhold();
    });
    const unroute = this.router.add(subscription, plan.triggers);
    const unhold = this.host.store.terms.hold(plan);
    const leave = this.enroll(subscription);
    this.plans.add(plan);
    subscription.start();
    return subscription;
  }

  /** Counts a subscription, and ends it when the store closes. It releases when it stops. */
  enroll(subscription: Standing): Release {
    this.all.add(subscription);
    return () => this.all.delete(subscription);
  }

  close(): void {
    for (const subscription of this.all) subscription.end();
  }
}
