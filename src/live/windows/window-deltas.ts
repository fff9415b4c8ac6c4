/** What a windowed subscription sends of each change: by its registration, and through its throttle. */
import type { Difference, Plan } from '../../query/plan.js';
import type { MarkTerm } from '../../rdf/dictionary.js';
import type { Task } from '../../runtime/scheduler.js';
import type { Version } from '../../store/version.js';
import type { DeltaEvent } from '../events.js';
import { Outbox, type Present } from '../outbox.js';
import { presentDelta } from '../presenter.js';
import type { Subscriber } from '../subscriber.js';

interface Bounds {
  readonly start: number;
  readonly end: number;
}

export class WindowDeltas<Term> {
  /** Only with a throttle. Without one, each move has a delta of its own, however slow its reader. */
  private readonly outbox?: Outbox<Term>;
  /** The latest move among the changes that are unsent. */
  private move?: Bounds;
  private readonly waiting: (() => void)[] = [];

  /** `retry` is called when it is worth calling `flush` again. */
  constructor(
    private readonly query: Plan['query'],
    private readonly subscriber: Subscriber<Term>,
    private sent: Version,
    throttleMs: number,
    retry: () => void,
  ) {
    if (throttleMs === 0) return;
    this.outbox = new Outbox(subscriber, query.columns.length + 1, this.present, throttleMs, retry);
    this.outbox.sent = sent;
  }

  /** How many rows wait. */
  get size(): number {
    return this.outbox?.size ?? 0;
  }

  *report(whole: Difference, version: Version, move?: Bounds): Task {
    const { outbox } = this;
    const { registration } = this.query;
    const added = registration === 'dstream' ? [] : whole.added;
    const removed = registration === 'istream' ? [] : whole.removed;
    if (added.length + removed.length === 0) return;
    const difference = registration ? { added, removed } : whole;
    if (registration === 'rstream') outbox?.dropWaiting();
    if (move || this.size === 0) this.move = move && { start: move.start, end: move.end };
    if (outbox) {
      yield* outbox.add(difference, { version, askedAt: 0 });
      return yield* this.flush();
    }
    const events = this.present(difference, { from: this.sent, version });
    this.sent = version;
    for (const event of events) yield this.subscriber.next(event);
  }

  /** It must not run while `report` does. */
  *flush(): Task {
    if (this.outbox) yield* this.outbox.flush();
    if (this.isEmpty) this.release();
  }

  /** Resolves once the throttle has let out all that it holds now. */
  flushed(): Promise<void> | undefined {
    return this.isEmpty ? undefined : new Promise((resolve) => this.waiting.push(resolve));
  }

  markTerms(mark: MarkTerm): void {
    this.outbox?.markTerms(mark);
  }

  stop(): void {
    this.outbox?.clear();
    this.release();
  }

  private get isEmpty(): boolean {
    return !this.outbox || this.outbox.owed === Infinity;
  }

  private release(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  private readonly present = (
    ...[difference, versions]: Parameters<Present<Term>>
  ): Generator<DeltaEvent<Term>> =>
    inWindow(
      presentDelta(difference, versions, this.query.columns, this.subscriber.terms),
      this.move,
    );
}

function* inWindow<Term>(
  events: Iterable<DeltaEvent<Term>>,
  move?: Bounds,
): Generator<DeltaEvent<Term>> {
  const window = move && {
    window: { start: new Date(move.start).toISOString(), end: new Date(move.end).toISOString() },
  };
  for (const event of events) yield { ...event, ...window };
}
