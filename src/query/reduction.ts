/** An operator's rows, cut down to some slots and passed through folds. */
import type { MarkTerm } from '../rdf/dictionary.js';
import type { Context, Fold, Operator, RowStream, Slot, Step, View } from './operator.js';
import { consolidated, projected, unitRow } from './rows.js';

export class Reduction {
  /** `most` bounds the rows that come out. */
  constructor(
    private readonly context: Context,
    readonly input: Operator,
    readonly slots: readonly Slot[],
    readonly folds: readonly Fold[],
    readonly most = Infinity,
  ) {}

  get size(): number {
    return this.folds.reduce((sum, fold) => sum + fold.size, 0);
  }

  start(view: View): RowStream {
    const { width } = this.context;
    return this.folded(projected(this.input.join(view, unitRow(width)), width, this.slots));
  }

  advance(step: Step): RowStream {
    const change = projected(this.input.delta(step), this.context.width, this.slots);
    return this.folded(consolidated(change, this.slots.length + 1));
  }

  estimate(view: View): number {
    return Math.min(this.most, this.input.estimate(view, []));
  }

  markTerms(mark: MarkTerm): void {
    for (const fold of this.folds) fold.markTerms(mark);
  }

  private folded(stream: RowStream): RowStream {
    return this.folds.reduce((change, fold) => fold.apply(change), stream);
  }
}
