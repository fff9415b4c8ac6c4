/** The public data beside the project. Where it is absent its tests are skipped, but not under CI. */
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const shared = (path) => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

export const sharedJson = (path) => JSON.parse(readFileSync(shared(path), 'utf8'));

/** Options for a test that reads this path. */
export function needs(path) {
  if (existsSync(shared(path))) return {};
  if (process.env.CI) throw new Error(`../shared/${path} is missing, and CI skips nothing`);
  return { skip: `../shared/${path} is not there` };
}
