/**
 * The edges of a graph whose vertices are put into groups: for each predicate, how many relations
 * lead from each group to each other. Counting makes deletes exact.
 * The structure index has one such graph, and the VS*-tree one for each level.
 */
import type { TermId } from '../rdf/dictionary.js';
import { RowTable } from '../runtime/row-table.js';

/** The group of a vertex that has not been placed. */
export const NO_GROUP = 0;

export interface Grouping {
  groupOf(vertex: TermId): number;
  readonly edges: GroupEdges;
}

export class GroupEdges {
  private readonly tables = new Map<TermId, RowTable>();
  private readonly pair = new Int32Array(2);

  get bytes(): number {
    return [...this.tables.values()].reduce((sum, table) => sum + table.bytes, 0);
  }

  count(from: number, predicate: TermId, to: number, amount: number): void {
    let table = this.tables.get(predicate);
    if (!table) this.tables.set(predicate, (table = new RowTable(2)));
    this.pair[0] = from;
    this.pair[1] = to;
    table.add(this.pair, 0, amount);
    if (table.size === 0) this.tables.delete(predicate);
  }

  has(from: number, predicate: TermId, to: number): boolean {
    this.pair[0] = from;
    this.pair[1] = to;
    return (this.tables.get(predicate)?.find(this.pair) ?? -1) >= 0;
  }

  forEach(predicate: TermId, visit: (from: number, to: number, count: number) => void): void {
    const table = this.tables.get(predicate);
    table?.forEach((at, count) => visit(table.cells[at], table.cells[at + 1], count));
  }

  /** The same edges between larger groups. */
  coarsened(larger: (group: number) => number): GroupEdges {
    const coarse = new GroupEdges();
    for (const predicate of this.tables.keys()) {
      this.forEach(predicate, (from, to, count) =>
        coarse.count(larger(from), predicate, larger(to), count),
      );
    }
    return coarse;
  }
}
