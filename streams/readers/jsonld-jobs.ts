/**
 * The JSON-LD parser keeps a job for each value of a document, and runs a node's `@type` jobs before
 * its others, since a type may bring a context. It finds them by scanning all types for each value,
 * which takes minutes on a few megabytes, and it never pauses. This runs the same order from a tree.
 */
import type { JsonLdParser } from 'jsonld-streaming-parser';
import { breather } from '../pacing.js';

type Key = string | number | undefined;

interface Job {
  job(): Promise<void>;
  /** The path to the value. */
  keys: Key[];
  depth: number;
}

interface Internals {
  contextAwaitingJobs: Job[];
  executeBufferedJobs(): Promise<void>;
  util: { unaliasKeyword(key: Key, keys: Key[], depth: number, noCache: true): Promise<Key> };
}

interface Branch {
  types: Job[];
  children?: Map<Key, Branch>;
}

export function indexTypeJobs(jsonLd: JsonLdParser): void {
  const parser = jsonLd as unknown as Internals;
  const runContextJobs = parser.executeBufferedJobs.bind(parser);
  const isTypeAt = async (keys: Key[], depth: number): Promise<boolean> =>
    (await parser.util.unaliasKeyword(keys[depth], keys, depth, true)) === '@type';
  parser.executeBufferedJobs = async () => {
    const jobs = parser.contextAwaitingJobs.splice(0);
    await runContextJobs();
    const breathe = breather();
    const root: Branch = { types: [] };
    const others: Job[] = [];
    for (const job of jobs) {
      const { keys, depth } = job;
      const isType = await isTypeAt(keys, typeof keys[depth] === 'number' ? depth - 1 : depth);
      (isType ? branchAt(root, keys.slice(0, -1)).types : others).push(job);
      await breathe();
    }
    for (const job of others) {
      let branch: Branch | undefined = root;
      for (let depth = 0; branch && depth <= job.keys.length; depth++) {
        for (const type of branch.types.splice(0)) await type.job();
        branch = branch.children?.get(job.keys[depth]);
      }
      await job.job();
      await breathe();
    }
  };
}

function branchAt(root: Branch, keys: Key[]): Branch {
  return keys.reduce((branch, key) => {
    const children = (branch.children ??= new Map<Key, Branch>());
    if (!children.has(key)) children.set(key, { types: [] });
    return children.get(key)!;
  }, root);
}
