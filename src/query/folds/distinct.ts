/**
 * DISTINCT.
 *
 * Delta: a row comes with its first copy and goes with its last.
 * State: a count for each distinct row. Cost: O(1) for each changed row.
 */
import type { MarkTerm } from '../../rdf/dictionary.js';
import { RowTable } from '../../runtime/row-table.js';
import type { Fold, RowStream } from '../operator.js';
import { map, markTable, RowBuffer } from '../rows.js';

export class Distinct implements Fold {
  private readonly table: RowTable;

  constructor(columns: number) {
    this.table = new RowTable(columns);
  }

  get size(): number {
    return this.table.size;
  }

  apply(change: RowStream): RowStream {
    const { table } = this;
    const output = new RowBuffer(table.width + 1);
    return map(change, (rows) => {
      for (let at = 0; at < rows.length; at += output.width) {
        const { size } = table;
        table.add(rows, at + 1, rows[at]);
        if (table.size !== size) output.addWeighted(table.size - size, rows, at + 1);
      }
      return output.take();
    });
  }

  markTerms(mark: MarkTerm): void {
    markTable(this.table, mark);
  }
}
