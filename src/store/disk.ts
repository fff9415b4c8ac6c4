/** The one seam to LevelDB. Tests put their faults here. */
import { mkdir } from 'node:fs/promises';
import { messageOf, SluiceError } from '../../streams/errors.js';
import { damage } from './record.js';

export type Write = { type: 'put'; key: string; value: Buffer } | { type: 'del'; key: string };

export interface KeyRange {
  gte: string;
  lt: string;
}

export interface Disk {
  get(key: string): Promise<Buffer | undefined>;
  /** In the order of their keys. */
  read(range: KeyRange): AsyncIterable<[string, Buffer]>;
  /** All or nothing, and synced before it resolves. */
  write(writes: Write[]): Promise<void>;
  /** Deletes the range and gives its space back. */
  erase(range: KeyRange): Promise<void>;
  close(): Promise<void>;
}

/** What `level` is under Node, though its types only cover what browsers share. */
interface Compactable {
  compactRange(start: string, end: string): Promise<void>;
}

export async function openDisk(path: string): Promise<Disk> {
  const { Level } = await import('level');
  try {
    await mkdir(path, { recursive: true });
    const db = new Level<string, Buffer>(path, {
      valueEncoding: 'buffer',
      writeBufferSize: 16 << 20,
    });
    await db.open();
    return {
      get: (key) => db.get(key),
      read: (range) => db.iterator(range),
      write: (writes) => db.batch<string, Buffer>(writes, { sync: true }),
      async erase(range) {
        await db.clear(range);
        await (db as unknown as Compactable).compactRange(range.gte, range.lt);
      },
      close: () => db.close(),
    };
  } catch (error) {
    throw diskError(error, `Cannot open the store at ${path}`);
  }
}

export function diskError(error: unknown, context: string): SluiceError {
  if (error instanceof SluiceError) return error;
  const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
  if (cause.code === 'LEVEL_CORRUPTION') return damage(cause.message);
  if (cause.code !== 'LEVEL_LOCKED') {
    return new SluiceError('storage', `${context}: ${messageOf(cause)}`, { cause });
  }
  const advice = 'Stop that process, or reach it as a server.';
  return new SluiceError('locked', `${context}: it is open elsewhere. ${advice}`, { cause });
}
