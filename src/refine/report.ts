/** What a stage has found, as a subscriber sees it. */
import type { Plan } from '../query/plan.js';
import type { TermSource } from '../rdf/term-cache.js';
import { isHidden } from '../sparql/algebra.js';
import type { StageName } from './choice.js';
import type { Refinement } from './stage.js';

export interface StageReport<Term> {
  stage: StageName;
  estimate: { rows: number };
  /** For each variable narrowed so far: how many candidates it has, and the first of them. */
  candidates: Record<string, { count: number; terms: Term[] }>;
  rows: Record<string, Term>[];
}

export function presentCandidates<Term>(
  { candidates, setting }: Refinement,
  preview: number,
  terms: TermSource<Term>,
): Pick<StageReport<Term>, 'candidates' | 'rows'> {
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
