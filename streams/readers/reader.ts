import type { Batcher } from '../batcher.js';

/** Parses one document, cut at any bytes, into a `Batcher`. Bad input makes either method fail. */
export interface Reader {
  write(bytes: Buffer): void | Promise<void>;
  end(): void | Promise<void>;
}

export interface ReaderContext {
  readonly batcher: Batcher;
  /** Goes before each blank label; empty where labels are kept. */
  readonly blankScope: string;
  readonly base?: string;
}
