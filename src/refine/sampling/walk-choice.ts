/**
 * Where the walks of a sample start.
 *
 * The exact join starts from its smallest pattern. A walk from there meets a hub as seldom as any
 * other vertex, though most rows may pass through it. A walk from a quad of the largest pattern
 * meets it as often as it has edges, but may fail on the constants. A trial of each decides.
 */
import { Random } from '../../../streams/random.js';
import type { BasicPattern } from '../../query/basic/basic-pattern.js';
import { RandomWalks } from '../../query/basic/random-walks.js';
import { slotsOf, type TriplePattern } from '../../query/basic/triple-pattern.js';
import type { Context, View } from '../../query/operator.js';
import type { Task } from '../../runtime/scheduler.js';
import type { Cursor } from '../../store/cursor.js';

export type Walks = Pick<RandomWalks, 'next' | 'row' | 'work'>;

const TRIAL_WALKS = 200;
/** A trial that missed the hubs looks too good, so below this spread the safer start is taken. */
const TOLERABLE_SPREAD = 8;

export function* chooseWalks(
  pattern: BasicPattern,
  context: Context,
  view: View,
  seed: number,
): Task<Walks> {
  const [largest] = pattern.patterns
    .filter((own) => own.scope.kind === 'one' && slotsOf(own).length === 2)
    .filter(({ slots }) => slots.filter((slot) => slot !== 0).length === 2)
    .map((own) => ({ own, cursor: view.index.match(...own.constants) }))
    .sort((a, b) => b.cursor.atMost() - a.cursor.atMost());
  if (!largest) return pattern.walks(view, seed);
  const { nest } = pattern.plan({ index: view.index }, slotsOf(largest.own), 1);
  const rest = new RandomWalks(nest, view.index, context, seed);
  const wide = new WalksFromQuads(largest.own, largest.cursor, rest, new Random(~seed * 7919));
  const spread = yield* spreadOf(wide);
  if (spread <= TOLERABLE_SPREAD) return wide;
  const narrow = pattern.walks(view, seed);
  return spread < (yield* spreadOf(narrow)) ? wide : narrow;
}

/** The variance of the weights, over the square of their mean. */
function* spreadOf(walks: Walks): Task<number> {
  let [sum, squares] = [0, 0];
  for (let i = 0; i < TRIAL_WALKS; i++) {
    const weight = walks.next();
    sum += weight;
    squares += weight * weight;
    if (i % 64 === 63) yield;
  }
  return sum === 0 ? Infinity : (squares * TRIAL_WALKS) / (sum * sum) - 1;
}

class WalksFromQuads implements Walks {
  readonly row: Int32Array;

  /** `rest` goes on from a row in which the pattern's slots are bound. */
  constructor(
    private readonly pattern: TriplePattern,
    private readonly quads: Cursor,
    private readonly rest: RandomWalks,
    private readonly random: Random,
  ) {
    this.row = rest.row;
  }

  get work(): number {
    return this.rest.work;
  }

  next(): number {
    const { quads, row } = this;
    const { slots } = this.pattern;
    const count = quads.atMost();
    if (!quads.jump(this.random.below(count))) return 0;
    for (let column = 0; column < 3; column++)
      if (slots[column] !== 0) row[slots[column]] = quads.quads[quads.at + column];
    return count * this.rest.next();
  }
}
