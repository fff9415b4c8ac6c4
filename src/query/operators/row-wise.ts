/**
 * The operators that look at one row at a time: FILTER, BIND and the CONSTRUCT template.
 *
 * Delta: the same function, applied to the input's delta. State: none.
 */
import { UNBOUND, type TermId } from '../../rdf/dictionary.js';
import type { RowFunction } from '../../sparql/expressions/compile.js';
import type { Place } from '../basic/triple-pattern.js';
import type { Context, Operator, RowStream, Slot, Step, View } from '../operator.js';
import { kept, map, RowBuffer } from '../rows.js';

export class RowWise implements Operator {
  readonly inputs: [Operator];

  constructor(
    readonly name: string,
    input: Operator,
    private readonly apply: (rows: Int32Array) => Int32Array,
    readonly certain: readonly Slot[] = input.certain,
  ) {
    this.inputs = [input];
  }

  join(view: View, seeds: Int32Array): RowStream {
    return map(this.inputs[0].join(view, seeds), this.apply);
  }

  delta(step: Step): RowStream {
    return map(this.inputs[0].delta(step), this.apply);
  }

  estimate(view: View, bound: readonly Slot[]): number {
    return this.inputs[0].estimate(view, bound);
  }
}

export function filter(context: Context, input: Operator, holds: RowFunction<boolean>): Operator {
  return new RowWise('filter', input, (rows) => kept(rows, context.width, holds));
}

/** A seed may have bound the slot already, and then the two must agree. */
export function extend(
  context: Context,
  input: Operator,
  slot: Slot,
  compute: RowFunction<TermId>,
): Operator {
  return new RowWise('bind', input, (rows) => {
    const output = new RowBuffer(context.width);
    for (let at = 0; at < rows.length; at += context.width) {
      const [seeded, computed] = [rows[at + slot], compute(rows, at)];
      if (seeded !== UNBOUND && computed !== UNBOUND && seeded !== computed) continue;
      output.add(rows, at);
      output.set(slot, seeded || computed);
    }
    return output.take();
  });
}

export const termAt = ({ constant, slot }: Place, rows: Int32Array, at: number): TermId =>
  slot === 0 ? constant : rows[at + slot];

/** Only at the top of a plan, where there are no seeds. */
export function construct(
  context: Context,
  input: Operator,
  template: Place[][],
  slots: Slot[],
): Operator {
  const { dictionary } = context.terms;
  const instantiate = (rows: Int32Array): Int32Array => {
    const output = new RowBuffer(context.width);
    for (let at = 0; at < rows.length; at += context.width) {
      for (const places of template) {
        const triple = places.map((place) => termAt(place, rows, at));
        if (!dictionary.isNode(triple[0]) || !dictionary.isIri(triple[1]) || triple[2] === UNBOUND)
          continue;
        output.add(rows, at);
        slots.forEach((slot, i) => output.set(slot, triple[i]));
      }
    }
    return output.take();
  };
  return new RowWise('construct', input, instantiate, slots);
}
