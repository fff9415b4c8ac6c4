/**
 * A standing query with windows. Commits, events and ticks of the wall clock wait in one queue;
 * each commit and each move of a window is one step of its plan.
 */
import { asSluiceError, SluiceError } from '../../../streams/errors.js';
import { LONGEST_TIMER_MS } from '../../../streams/timers.js';
import type { Difference, Plan } from '../../query/plan.js';
import { pull } from '../../query/pull.js';
import type { MarkTerm } from '../../rdf/dictionary.js';
import { runTask, type Task } from '../../runtime/scheduler.js';
import type { QuadIndex } from '../../store/quad-index.js';
import type { Release } from '../../store/term-collector.js';
import type { Commit, Snapshot } from '../../store/version.js';
import type { WatchEvent, WatchOptions } from '../events.js';
import { presentRows } from '../presenter.js';
import type { Host, Standing, Subscriber } from '../subscriber.js';
import type { StreamEvent, Streams } from './streams.js';
import { WindowDeltas } from './window-deltas.js';
import { WindowSet } from './window-set.js';

export interface WindowHost extends Host {
  readonly streams: Streams;
  /** Makes the subscription one of the store's, until it releases. */
  enroll(subscription: Standing): Release;
  /** A new plan of the same query, for one answer. */
  planOnce(): Plan;
}

type Input =
  | { commit: Commit }
  | { stream: string; events: readonly StreamEvent[] }
  | { stream: string; clock: number }
  | 'flush';

/** A subscriber that has stopped reading is given up on when this many events wait for it. */
const MOST_QUEUED = 500_000;

export class WindowedSubscription<Term> implements Standing {
  private readonly windows: WindowSet;
  private readonly streamKeys: string[];
  private stored: Snapshot;
  private readonly deltas: WindowDeltas<Term>;
  private readonly stopping = new AbortController();
  private readonly releases: Release[];
  private work: Promise<void>;
  private queued = 0;
  /** While it waits for its subscriber, sources do not wait for it. */
  private stalled = true;
  private readonly sources = new Set<() => void>();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly host: WindowHost,
    readonly plan: Plan,
    options: WatchOptions,
    private readonly subscriber: Subscriber<Term>,
  ) {
    const { store, streams } = host;
    const clauses = plan.query.windows!;
    this.stored = store.head;
    this.deltas = new WindowDeltas(
      plan.query,
      {
        terms: subscriber.terms,
        next: (event) => this.send(event),
        end: (error) => this.end(error),
        ready: () => subscriber.ready?.(),
      },
      this.stored.version,
      options.throttleMs ?? 0,
      () => this.enqueue('flush', 0),
    );
    this.windows = new WindowSet(clauses, streams);
    this.streamKeys = [...new Set(clauses.map(({ stream }) => stream))];
    this.releases = [
      ...this.streamKeys.map((stream) =>
        streams.listen(stream, (events) => this.receive(stream, events)),
      ),
      store.onCommit((commit) => this.enqueue({ commit }, 1)),
      store.terms.hold(this),
      host.enroll(this),
    ];
    const unpin = store.pin();
    this.work = Promise.resolve()
      .then(() => this.guarded(this.answer(options)))
      .catch(this.fail)
      .finally(unpin);
  }

  caughtUp(): Promise<void> {
    return this.work.then(() => this.deltas.flushed());
  }

  refine(): void {
    throw new SluiceError('invalid', 'A query with windows has no stages to refine');
  }

  stop(): void {
    if (this.stopping.signal.aborted) return;
    this.stopping.abort();
    clearTimeout(this.timer);
    this.deltas.stop();
    for (const release of [...this.releases, ...this.sources]) release();
  }

  end(error?: SluiceError): void {
    if (this.stopping.signal.aborted) return;
    this.stop();
    this.subscriber.end(error);
  }

  markTerms(mark: MarkTerm): void {
    this.plan.markTerms(mark);
    this.windows.markTerms(mark);
    this.deltas.markTerms(mark);
  }

  private readonly fail = (error: unknown): void => this.end(asSluiceError(error));

  private get repeats(): boolean {
    return this.plan.query.registration === 'rstream';
  }

  private async answer({ since, stages }: WatchOptions): Promise<void> {
    const { plan, subscriber } = this;
    const started = performance.now();
    const elapsedMs = (): number => Math.round((performance.now() - started) * 100) / 100;
    const [{ version }, view] = [this.stored, { index: this.windows.over(this.stored.index) }];
    this.send({ type: 'subscribed', vars: plan.query.columns });
    if (since !== undefined)
      this.send({ type: 'reset', reason: 'A version does not tell what was in the windows' });
    if (stages !== 'none') {
      const estimate = { rows: Math.round(plan.root.estimate(view)) };
      this.send({
        type: 'stage',
        stage: 'estimate',
        version,
        elapsedMs: elapsedMs(),
        estimate,
        candidates: {},
        rows: [],
      });
    }
    let count = 0;
    for await (const batch of pull(plan.start(view), this.stopping.signal)) {
      for (const rows of presentRows([batch], plan.query.columns, subscriber.terms)) {
        count += rows.length;
        this.send({ type: 'rows', version, rows });
        await subscriber.ready?.();
      }
    }
    this.send({ type: 'exact', version, count, elapsedMs: elapsedMs() });
    this.stalled = false;
    this.setTimer();
  }

  private receive(stream: string, events: readonly StreamEvent[]): Promise<void> | undefined {
    this.enqueue({ stream, events }, events.length);
    if (this.stalled || this.stopping.signal.aborted) return undefined;
    return new Promise((resolve) => {
      const release = (): void => resolve(void this.sources.delete(release));
      this.sources.add(release);
      void this.work.then(release);
    });
  }

  private enqueue(input: Input, weight: number): void {
    if (this.stalled && this.queued > MOST_QUEUED) {
      return this.end(
        new SluiceError('limit', `The subscriber fell more than ${MOST_QUEUED} events behind`),
      );
    }
    const unpin = this.host.store.pin();
    this.queued += weight;
    this.work = this.work
      .then(() => this.take(input))
      .catch(this.fail)
      .finally(() => {
        this.queued -= weight;
        unpin();
      });
  }

  private async take(input: Input): Promise<void> {
    const steps = this.stepsFor(input);
    for (;;) {
      const task = untilFull(steps, this.subscriber);
      const { room } = await this.guarded(runTask(task, this.stopping.signal));
      if (!room) return this.setTimer();
      this.stalled = true;
      for (const release of this.sources) release();
      await room;
      this.stalled = false;
    }
  }

  /** Holds a stretch of work, and the state that it leaves, to the subscriber's limits. */
  private async guarded<Result>(work: Promise<Result>): Promise<Result> {
    const { guard } = this.subscriber;
    const result = await work.finally(guard?.watch(this.fail));
    if (
      guard &&
      this.plan.stateSize + this.windows.size + this.deltas.size > guard.limits.stateRows
    ) {
      throw guard.exceeded("The subscription's state", 'stateRows');
    }
    return result;
  }

  private stepsFor(input: Input): Task {
    if (input === 'flush') return this.deltas.flush();
    if ('commit' in input) return this.takeCommit(input.commit);
    return 'clock' in input
      ? this.moveUpTo(input.stream, input.clock)
      : this.takeEvents(input.stream, input.events);
  }

  private *takeCommit({ version, before, after, change }: Commit): Task {
    const { windows } = this;
    this.stored = { version, index: after };
    if (this.repeats) return;
    const step = { before: windows.over(before), after: windows.over(after), change };
    yield* this.deltas.report(yield* this.plan.advance(step), version);
  }

  private *takeEvents(stream: string, events: readonly StreamEvent[]): Task {
    for (const event of events) {
      this.windows.offer(stream, event);
      yield* this.moveUpTo(stream, event.clock);
      if (event.number % 256 === 0) yield;
    }
  }

  private *moveUpTo(stream: string, clock: number): Task {
    const { windows, stored, repeats } = this;
    for (let move; (move = windows.next(stream, clock, repeats));) {
      if (!repeats && move.before === move.after) continue;
      const [before, after] = [move.before, move.after].map((contents) =>
        windows.over(stored.index, contents),
      );
      const difference = repeats
        ? yield* wholeAnswer(this.host.planOnce(), after)
        : yield* this.plan.advance({ before, after, change: move.change });
      yield* this.deltas.report(difference, stored.version, move);
    }
  }

  /** Wakes for the next move that the wall clock will bring. */
  private setTimer(): void {
    const { streams } = this.host;
    const timed = this.streamKeys.filter((stream) => streams.peek(stream).byArrival);
    const due = Math.min(...timed.map((stream) => this.windows.nextChange(stream, this.repeats)));
    clearTimeout(this.timer);
    if (due === Infinity || this.stopping.signal.aborted) return;
    const tick = (): void =>
      timed.forEach((stream) => this.enqueue({ stream, clock: streams.peek(stream).clock }, 0));
    this.timer = setTimeout(
      tick,
      Math.min(Math.max(due - Date.now(), 1), LONGEST_TIMER_MS),
    ).unref();
  }

  private send(event: WatchEvent<Term>): void {
    if (!this.stopping.signal.aborted) this.subscriber.next(event);
  }
}

/** Takes steps for as long as the subscriber has room for what they send. */
function* untilFull<Term>(
  steps: Task,
  subscriber: Subscriber<Term>,
): Task<{ room?: Promise<void> }> {
  while (!steps.next().done) {
    const room = subscriber.ready?.();
    if (room) return { room };
    yield;
  }
  return {};
}

function* wholeAnswer(plan: Plan, index: QuadIndex): Task<Difference> {
  const added: Int32Array[] = [];
  for (const rows of plan.start({ index })) yield rows.length > 0 && added.push(rows);
  return { added, removed: [] };
}
