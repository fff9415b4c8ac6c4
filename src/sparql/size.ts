/** How much there is to plan in a query. Planning cannot pause, and grows with the square of this. */
import type { Expression, Path, Pattern } from './algebra.js';

const sum = (sizes: number[]): number => sizes.reduce((total, size) => total + size, 0);

/** Its triple patterns, path steps, BINDs and VALUES. */
export function sizeOf(pattern: Pattern): number {
  switch (pattern.type) {
    case 'bgp':
      return pattern.triples.length;
    case 'path':
      return stepsIn(pattern.path);
    case 'values':
      return 1;
    case 'union':
      // Each branch is planned on its own.
      return Math.sqrt(sum(pattern.branches.map((branch) => sizeOf(branch) ** 2)));
    case 'join':
    case 'minus':
      return sizeOf(pattern.left) + sizeOf(pattern.right);
    case 'leftJoin':
      return sizeOf(pattern.left) + sizeOf(pattern.right) + sizeWithin(pattern.condition);
    case 'filter':
      return sizeOf(pattern.input) + sizeWithin(pattern.condition);
    case 'extend':
      return sizeOf(pattern.input) + sizeWithin(pattern.expression) + 1;
    default:
      return sizeOf(pattern.input);
  }
}

function sizeWithin(expression?: Expression): number {
  if (expression?.type === 'exists') return sizeOf(expression.pattern);
  return expression?.type === 'call' ? sum(expression.args.map(sizeWithin)) : 0;
}

function stepsIn(path: Path): number {
  if ('paths' in path) return sum(path.paths.map(stepsIn));
  return 'path' in path ? stepsIn(path.path) : 1;
}
