/**
 * The edges of a graph whose vertices are put into groups: for each predicate, how many relations
 * lead from each group to each other. Counting makes deletes exact.
 * The structure index has one such graph, and the VS*-tree one for each level.
 */
import type { TermId } from '../rdf/dictionary.js';
import type { IdSet } from '../runtime/id-set.js';
import type { IntList } from '../runtime/int-list.js';
import { RowTable } from '../runtime/row-table.js';
import type { Task } from '../runtime/scheduler.js';

/** The group of a vertex that has not been placed. */
export const NO_GROUP = 0;
const STRETCH = 16_384;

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

  /** How many edges have this predicate. */
  size(predicate: TermId): number {
    return this.tables.get(predicate)?.size ?? 0;
  }

  /** Lists a predicate's edges, as sources and targets in turn; with sets, only those between them. */
  *collect(predicate: TermId, found: IntList, sources?: IdSet, targets?: IdSet): Task {
    const table = this.tables.get(predicate);
    if (!table) return;
    const { cells, counts, limit } = table;
    const stretch = (from: number, to: number): void => {
      for (let entry = from; entry < to; entry++) {
        if (counts[entry] === 0 || sources?.has(cells[entry * 2]) === false) continue;
        if (targets?.has(cells[entry * 2 + 1]) !== false) found.append(cells, entry * 2, 2);
      }
    };
    for (let at = 0; at < limit; at += STRETCH) yield stretch(at, Math.min(limit, at + STRETCH));
  }

  /** How many relations these edges stand for. */
  relationsOf(predicate: TermId, { items, length }: IntList): number {
    const table = this.tables.get(predicate);
    let count = 0;
    for (let at = 0; table && at < length; at += 2) count += table.countOf(items, at);
    return count;
  }

  /** The same edges between larger groups. */
  *coarsened(larger: (group: number) => number): Task<GroupEdges> {
    const coarse = new GroupEdges();
    for (const [predicate, { cells, counts, limit }] of this.tables) {
      for (let entry = 0; entry < limit; entry++) {
        if (entry % 4096 === 0) yield;
        if (counts[entry] === 0) continue;
        const [from, to] = [larger(cells[entry * 2]), larger(cells[entry * 2 + 1])];
        coarse.count(from, predicate, to, counts[entry]);
      }
    }
    return coarse;
  }
}
