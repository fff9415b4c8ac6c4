import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { SluiceError } from './errors.js';
import { overLimit, readLimits, type ReadLimits } from './limits.js';

const INFLATED_CHUNK = 1 << 20;

/** Inflates bytes that start as gzip does, and passes any others on. */
export async function* gunzipIfNeeded(
  source: AsyncIterable<Buffer>,
  given?: Partial<ReadLimits>,
): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  async function* all(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  try {
    while (head.length < 2) {
      const next = await chunks.next();
      if (next.done) break;
      head = Buffer.concat([head, next.value]);
    }
    if (head[0] !== 0x1f || head[1] !== 0x8b) return void (yield* all());
    const inflater = createGunzip({ chunkSize: INFLATED_CHUNK });
    // Either stream's failure reaches the loop over the inflater.
    pipeline(Readable.from(all(), { objectMode: false }), inflater, () => {});
    const limits = readLimits(given);
    let inflated = 0;
    for await (const bytes of inflater as AsyncIterable<Buffer>) {
      inflated += bytes.length;
      if (inflated > limits.inflatedBytes) throw overLimit('inflatedBytes', limits);
      yield bytes;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    throw new SluiceError('encoding', `The gzip data is damaged or cut short: ${message}`);
  } finally {
    void chunks.return?.();
  }
}
