import type { Task } from './scheduler.js';

const STRETCH = 4096;

/** The `most` first items in order, by a merge sort that pauses. */
export function* sortFirst<Item>(
  items: Item[],
  compare: (a: Item, b: Item) => number,
  most = Infinity,
): Task<Item[]> {
  if (items.length <= STRETCH) {
    yield;
    return items.sort(compare).slice(0, most);
  }
  const left = yield* sortFirst(items.slice(0, items.length >> 1), compare, most);
  const right = yield* sortFirst(items.slice(items.length >> 1), compare, most);
  const merged: Item[] = [];
  for (let l = 0, r = 0; l + r < Math.min(most, left.length + right.length);) {
    const fromLeft = r === right.length || (l < left.length && compare(left[l], right[r]) <= 0);
    if (merged.push(fromLeft ? left[l++] : right[r++]) % (STRETCH * 4) === 0) yield;
  }
  return merged;
}
