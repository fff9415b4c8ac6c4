/** What the parts of a loop cost, in quads read. */
const SEEK = 4;
const CHECK = 1.5;
const CONDITION = 6;

/** A loop is opened `rows` times, and runs through `choices` in all. Most fail their first check. */
export function loopCost(rows: number, choices: number, checks: number, tests: number): number {
  return rows * SEEK + choices * (checks > 0 ? 1 + CHECK : 1) + tests * CONDITION;
}
