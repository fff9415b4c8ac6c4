/** Wildcards: draws the values of a variable with a text filter from the n-gram index. */
import { BasicPattern } from '../../query/basic/basic-pattern.js';
import type { Candidates, Operator, RowStream, Slot, View } from '../../query/operator.js';
import { Materialized } from '../../query/operators/materialized.js';
import type { Plan } from '../../query/plan.js';
import { pausing } from '../../query/rows.js';
import { UNBOUND, type TermId } from '../../rdf/dictionary.js';
import { IdSet } from '../../runtime/id-set.js';
import { IntList } from '../../runtime/int-list.js';
import type { Task } from '../../runtime/scheduler.js';
import { OBJECT, PREDICATE } from '../../store/quad-order.js';
import type { Snapshot } from '../../store/version.js';
import { objectKinds } from '../../synopses/object-kinds.js';
import type { Synopses } from '../../synopses/synopses.js';
import { requiredGrams } from './required-text.js';

export interface TextSetting {
  readonly plan: Plan;
  readonly snapshot: Snapshot;
  readonly synopses: Synopses;
  /** The estimate, the entity search and the exact join of one setting all ask the same. */
  searches?: { pattern: BasicPattern; slot: Slot; values: IdSet }[];
}

/** So few literals are checked without asking whether the join would be quicker. */
const FEW = 512;

/** A plan's whole answer, as `plan.start` gives it, with no scan of literals that a filter rules out. */
export function* startWithText(setting: TextSetting, known?: Candidates): RowStream {
  yield* setting.plan.start(yield* pausing(textView(setting, known)));
}

/** The snapshot with these candidates, and with those that the text filters leave. */
export function* textView(setting: TextSetting, known: Candidates = new Map()): Task<View> {
  const { plan, snapshot } = setting;
  // The events in a window are not in the store, so the index lacks their literals.
  if (plan.query.windows) return { index: snapshot.index };
  const candidates = new Map(known);
  const ownCandidates = new Map<Operator, Candidates>();
  for (const pattern of patternsBelow(plan.root.input)) {
    const found = pattern.required ? candidates : new Map<Slot, IdSet>();
    for (const { slots } of pattern.conditions) {
      const [slot] = slots;
      if (slots.length !== 1 || found.has(slot)) continue;
      const pays = (count: number): boolean => count <= FEW || count < pattern.cost(snapshot);
      const values = yield* searchText(setting, pattern, slot, pays);
      if (values) found.set(slot, values);
    }
    if (!pattern.required && found.size > 0) ownCandidates.set(pattern, found);
  }
  return { index: snapshot.index, candidates, ownCandidates };
}

/** The grams that a pattern's filters ask of a variable. */
export function gramsFor(
  { plan, snapshot }: TextSetting,
  pattern: BasicPattern,
  slot: Slot,
): number[][] | undefined {
  const own = pattern.conditions.filter(({ slots }) => slots.length === 1 && slots[0] === slot);
  const hasNoNodes = (predicate: TermId): boolean =>
    predicate !== UNBOUND &&
    !objectKinds(snapshot.index, predicate, plan.layout.terms.dictionary).nodes;
  return requiredGrams(own, () => predicatesInto(pattern, slot).some(hasNoNodes));
}

/** A superset of the values that pass the filters, or nothing if the index cannot tell. */
export function* searchText(
  setting: TextSetting,
  pattern: BasicPattern,
  slot: Slot,
  pays: (count: number) => boolean = () => true,
): Task<IdSet | undefined> {
  const { plan, snapshot, synopses } = setting;
  const done = (setting.searches ??= []);
  const earlier = done.find((search) => search.pattern === pattern && search.slot === slot);
  if (earlier) return earlier.values;
  const alternatives = gramsFor(setting, pattern, slot);
  // Taken in one step, so that the two belong together whatever happens during a pause.
  const [{ segments }, lag] = [synopses.text.synopsis, synopses.text.changesFor(snapshot.version)];
  if (!alternatives || !lag) return undefined;
  const predicate = predicatesInto(pattern, slot).find((id) => id !== UNBOUND) ?? UNBOUND;
  const found = new IntList();
  for (const segment of segments)
    for (const grams of alternatives)
      yield (plan.layout.meter.work += segment.search(grams, found));
  for (const { added } of lag) {
    for (let at = 0, { quads } = added; at < quads.length; at += 4)
      if (predicate === UNBOUND || quads[at + PREDICATE] === predicate)
        found.push(quads[at + OBJECT]);
  }
  if (!pays(found.length)) return undefined;
  const values = new IdSet();
  for (let i = 0; i < found.length; i++) {
    if (snapshot.index.count(UNBOUND, predicate, found.items[i]) > 0) values.add(found.items[i]);
    if (i % 4096 === 4095) yield;
  }
  plan.layout.meter.work += found.length;
  done.push({ pattern, slot, values });
  return values;
}

const predicatesInto = ({ patterns }: BasicPattern, slot: Slot): TermId[] =>
  patterns.filter(({ slots }) => slots[OBJECT] === slot).map(({ constants }) => constants[1]);

function patternsBelow(operator: Operator, found: BasicPattern[] = []): BasicPattern[] {
  if (operator instanceof BasicPattern) found.push(operator);
  const inputs = operator instanceof Materialized ? [operator.reduction.input] : operator.inputs;
  for (const input of inputs) patternsBelow(input, found);
  return found;
}
