/** Feeds files or standard input to a target, and shows how far it has come. */
import { pathToFileURL } from 'node:url';
import { asSluiceError } from '../../streams/errors.js';
import { formatOfPath } from '../../streams/formats.js';
import type { ReadOptions } from '../../streams/read-statements.js';
import { readFile } from '../../streams/sources.js';
import type { FeedTarget } from '../engine/feed.js';
import type { Receipt } from '../store/version.js';
import type { Target } from './target.js';
import { printable, showCount } from './terminal.js';

export const showReceipt = ({ added, removed, version }: Receipt): string =>
  `${showCount(added)} added, ${showCount(removed)} removed, version ${version}`;

/** Calls `done` for each source. An error names the source that it is in. */
export async function feedAll(
  target: Target,
  sources: string[],
  options: ReadOptions & FeedTarget,
  done: (report: string) => void = () => {},
): Promise<void> {
  for (const source of sources) {
    const isInput = source === '-';
    const name = isInput ? 'standard input' : printable(source);
    const format = options.format ?? formatOfPath(source) ?? 'trig';
    const base = options.base ?? (isInput ? undefined : pathToFileURL(source).href);
    const started = performance.now();
    try {
      const receipt = await target.feed(
        withProgress(isInput ? process.stdin : readFile(source), name),
        { ...options, format, base },
      );
      done(
        `${name}: ${showReceipt(receipt)} (${((performance.now() - started) / 1000).toFixed(1)} s)`,
      );
    } catch (error) {
      const failure = asSluiceError(error);
      if (failure.code !== 'source' && failure.code !== 'connection')
        failure.message = `${name}: ${failure.message}`;
      throw failure;
    }
  }
}

async function* withProgress(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
): AsyncGenerator<Uint8Array> {
  const { stderr } = process;
  const [interval, start] = stderr.isTTY ? [100, '\r\x1b[K'] : [5000, ''];
  let [bytes, shown] = [0, performance.now()];
  try {
    for await (const chunk of chunks) {
      yield chunk;
      bytes += chunk.length;
      if (performance.now() - shown < interval) continue;
      shown = performance.now();
      stderr.write(`${start}${name}: ${(bytes / 1e6).toFixed(1)} MB read${start ? '' : '\n'}`);
    }
  } finally {
    stderr.write(start);
  }
}
