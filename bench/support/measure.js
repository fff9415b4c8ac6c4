/** Clocks, averages and tables. */

export async function timed(work) {
  const started = performance.now();
  const result = await work();
  return { ms: performance.now() - started, result };
}

export function percentile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))];
}

export const median = (values) => percentile(values, 0.5);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
export const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));

/** The median time of up to `runs` runs after one to warm up. Slow work is run less often. */
export async function medianTime(work, { runs = 301, budgetMs = 600 } = {}) {
  const first = await timed(work);
  if (first.ms > budgetMs * 4) return first;
  const times = [];
  while (times.length < 3 || (times.length < runs && sum(times) < budgetMs))
    times.push((await timed(work)).ms);
  return { ms: median(times), result: first.result };
}

function show(cell) {
  if (typeof cell !== 'number') return cell ?? '';
  const rounded = Math.abs(cell) >= 100 ? Math.round(cell) : Number(cell.toPrecision(3));
  return rounded.toLocaleString('en-US', { maximumFractionDigits: 6 });
}

export const times = (ratio) => `${show(ratio)}×`;

export function table(title, header, rows) {
  const lines = [header, header.map(() => '---'), ...rows].map(
    (row) => `| ${row.map(show).join(' | ')} |`,
  );
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}
