/** From ids to the rows and events that a subscriber sees. */
import type { Difference, Plan } from '../query/plan.js';
import { UNBOUND, type TermId } from '../rdf/dictionary.js';
import type { Refinement } from '../refine/stage.js';
import { isHidden } from '../sparql/algebra.js';
import type { DeltaEvent, Row, StageEvent } from './events.js';

export interface TermSource<Term> {
  get(id: TermId): Term;
}

const ROWS_PER_EVENT = 2000;

/** The rows of narrow batches, each as often as its weight says, a bounded number at a time. */
export function* presentRows<Term>(
  batches: Iterable<Int32Array>,
  columns: readonly string[],
  terms: TermSource<Term>,
): Generator<Row<Term>[]> {
  const bare = columns.includes('__proto__');
  let presented: Row<Term>[] = [];
  for (const rows of batches) {
    for (let at = 0; at < rows.length; at += columns.length + 1) {
      for (let copy = 0; copy < rows[at]; copy++) {
        const row = (bare ? Object.create(null) : {}) as Row<Term>;
        for (let i = 0; i < columns.length; i++) {
          if (rows[at + 1 + i] !== UNBOUND) row[columns[i]] = terms.get(rows[at + 1 + i]);
        }
        if (presented.push(row) < ROWS_PER_EVENT) continue;
        yield presented;
        presented = [];
      }
    }
  }
  if (presented.length > 0) yield presented;
}

/** One event, or several with `more` if the difference is large. */
export function* presentDelta<Term>(
  difference: Difference,
  versions: { from: number; version: number },
  columns: readonly string[],
  terms: TermSource<Term>,
): Generator<DeltaEvent<Term>> {
  const blank = (): DeltaEvent<Term> => ({
    type: 'delta',
    ...versions,
    added: [],
    removed: [],
    ...(difference.addedAt && { addedAt: [], removedAt: [] }),
  });
  let event = blank();
  for (const side of ['removed', 'added'] as const) {
    let sent = 0;
    for (const rows of presentRows(difference[side], columns, terms)) {
      if (event.removed.length + event.added.length >= ROWS_PER_EVENT) {
        yield { ...event, more: true };
        event = blank();
      }
      event[side] = rows;
      const positions = difference[`${side}At`];
      if (positions) event[`${side}At`] = positions.slice(sent, (sent += rows.length));
    }
  }
  yield event;
}

export function presentCandidates<Term>(
  { candidates, setting }: Refinement,
  preview: number,
  terms: TermSource<Term>,
): Pick<StageEvent<Term>, 'candidates' | 'rows'> {
  const named = reportedVariables(setting.plan).flatMap(([name, slot]) => {
    const set = candidates.get(slot);
    return set
      ? {
          name,
          count: set.size,
          terms: Array.from(set.ids().subarray(0, preview), (id) => terms.get(id)),
        }
      : [];
  });
  const tuples = named.length === 0 ? 0 : named.reduce((product, { count }) => product * count, 1);
  const rows = Array.from({ length: Math.min(preview, tuples) }, (_, tuple) =>
    Object.fromEntries(
      named.map(({ name, terms: listed }) => {
        const term = listed[tuple % listed.length];
        tuple = Math.floor(tuple / listed.length);
        return [name, term];
      }),
    ),
  );
  return {
    candidates: Object.fromEntries(named.map(({ name, ...listed }) => [name, listed])),
    rows,
  };
}

/** A name that BIND or an aggregate also gives a value to may mean something else in the answer. */
function reportedVariables({ layout }: Plan): [name: string, slot: number][] {
  return [...layout.slots]
    .filter(([variable, slot]) => !isHidden(variable) && !layout.computed.has(slot))
    .map(([variable, slot]) => [variable.slice(1), slot]);
}
