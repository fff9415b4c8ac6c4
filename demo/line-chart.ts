import { svg } from './dom.js';

export interface Point {
  value: number;
  low?: number;
  high?: number;
}

export function rangeOf(points: readonly Point[]): [least: number, most: number] {
  const values = points.flatMap(({ value, low = value, high = value }) => [value, low, high]);
  return [Math.min(...values), Math.max(...values)];
}

/** Values from left to right, inside the band of their intervals. It stretches to fill its box. */
export function lineChart(given: readonly Point[], [least, most] = rangeOf(given)): SVGElement {
  const points = given.length === 1 ? [given[0], given[0]] : given;
  const at = (i: number, value: number): string =>
    `${(100 * i) / (points.length - 1)},${most > least ? 96 - (92 * (value - least)) / (most - least) : 50}`;
  const upper = points.map(({ value, high = value }, i) => at(i, high));
  const lower = points.map(({ value, low = value }, i) => at(i, low)).reverse();
  return svg(
    'svg',
    {
      class: 'line-chart',
      viewBox: '0 0 100 100',
      preserveAspectRatio: 'none',
      'aria-hidden': true,
    },
    svg('polygon', { points: [...upper, ...lower].join(' ') }),
    svg('polyline', { points: points.map(({ value }, i) => at(i, value)).join(' ') }),
  );
}
