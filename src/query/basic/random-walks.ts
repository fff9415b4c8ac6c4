/**
 * Random walks through a join, after the wander join of Li, Wu, Yi and Zhao (2016).
 *
 * A walk takes one quad at random for each pattern. Its weight is the inverse of its chance, or 0
 * if it ends early, so the mean of `weight * f(row)` over all walks, failed ones included, is an
 * unbiased estimate of the sum of `f` over the matches. Walks are independent of each other.
 */
import { Random } from '../../../streams/random.js';
import { Cursor } from '../../store/cursor.js';
import type { QuadIndex } from '../../store/quad-index.js';
import type { Context } from '../operator.js';
import { unitRow } from '../rows.js';
import { allHold, bind, openLoop, type Nest } from './nested-loops.js';

export class RandomWalks {
  /** The match that the last walk found, if it found one. The next walk overwrites it. */
  readonly row: Int32Array;
  /** The quads looked at so far. One walk looks at a bounded number for each pattern. */
  work = 0;
  private readonly cursor = new Cursor();
  private readonly random: Random;

  constructor(
    private readonly nest: Nest,
    private readonly index: QuadIndex,
    context: Context,
    seed: number,
  ) {
    this.row = unitRow(context.width);
    this.random = new Random(seed);
  }

  /** Takes one walk, and gives its weight. */
  next(): number {
    const { row, cursor, index, random } = this;
    let weight = allHold(this.nest.conditions, row) ? 1 : 0;
    for (const loop of this.nest.loops) {
      this.work++;
      const listed = loop.position < 0 ? loop.candidates[0] : undefined;
      const choices = listed ? listed.size : openLoop(cursor, loop, index, row).atMost();
      if ((weight *= choices) === 0) return 0;
      const choice = random.below(choices);
      if (listed) row[loop.writes[0]] = listed.at(choice);
      else if (!cursor.jump(choice) || !bind(loop, cursor, index, row)) return 0;
      if (!allHold(loop.conditions, row)) return 0;
    }
    return weight;
  }
}
