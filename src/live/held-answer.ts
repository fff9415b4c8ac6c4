/** The current answer of a subscription, as its subscriber rebuilds it from the events. */
import type { DeltaEvent, Row, WatchEvent } from './events.js';

export class HeldAnswer<Term> {
  /** A new array after each change, so that earlier ones stay as they were. */
  rows: Row<Term>[] = [];
  private arriving: Row<Term>[] = [];
  private parts: DeltaEvent<Term>[] = [];
  private readonly keys = new WeakMap<Row<Term>, string>();

  constructor(private readonly keyOfTerm: (term: Term) => string) {}

  /** Tells whether the event completed a version of the answer. */
  apply(event: WatchEvent<Term>): boolean {
    if (event.type === 'rows') for (const row of event.rows) this.arriving.push(row);
    else if (event.type === 'exact') [this.rows, this.arriving] = [this.arriving, []];
    else if (event.type === 'reset') [this.rows, this.arriving, this.parts] = [[], [], []];
    // A subscription that resumes starts over whatever it had half sent.
    else if (event.type === 'subscribed') [this.arriving, this.parts] = [[], []];
    else if (event.type === 'delta') {
      this.parts.push(event);
      if (event.more) return false;
      this.rows = event.addedAt ? this.byPosition(this.parts) : this.byValue(this.parts);
      this.parts = [];
    }
    return event.type === 'exact' || event.type === 'delta';
  }

  private byPosition(parts: DeltaEvent<Term>[]): Row<Term>[] {
    const gone = new Set(parts.flatMap(({ removedAt }) => removedAt!));
    const come = new Map(
      parts.flatMap(({ added, addedAt }) => added.map((row, i) => [addedAt![i], row] as const)),
    );
    const staying = this.rows.filter((_, at) => !gone.has(at));
    let next = 0;
    return Array.from(
      { length: staying.length + come.size },
      (_, at) => come.get(at) ?? staying[next++],
    );
  }

  private byValue(parts: DeltaEvent<Term>[]): Row<Term>[] {
    const gone = new Map<string, number>();
    for (const row of parts.flatMap(({ removed }) => removed)) {
      gone.set(this.keyOf(row), (gone.get(this.keyOf(row)) ?? 0) + 1);
    }
    const stays = (row: Row<Term>): boolean => {
      const copies = gone.get(this.keyOf(row));
      if (copies) gone.set(this.keyOf(row), copies - 1);
      return !copies;
    };
    return (gone.size > 0 ? this.rows.filter(stays) : this.rows).concat(
      ...parts.map(({ added }) => added),
    );
  }

  private keyOf(row: Row<Term>): string {
    let key = this.keys.get(row);
    key ??= JSON.stringify(
      Object.keys(row)
        .sort()
        .map((name) => [name, this.keyOfTerm(row[name])]),
    );
    this.keys.set(row, key);
    return key;
  }
}
