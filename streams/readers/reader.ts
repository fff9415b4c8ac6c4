import type { Batcher } from '../batcher.js';
import type { SluiceError } from '../errors.js';
import type { ReadLimits } from '../limits.js';

/** Parses one document, cut at any bytes, into a `Batcher`. Bad input makes either method fail. */
export interface Reader {
  write(bytes: Buffer): void | Promise<void>;
  end(): void | Promise<void>;
}

export interface ReaderContext {
  readonly batcher: Batcher;
  /** Goes before each blank label; empty where labels are kept. */
  readonly blankScope: string;
  readonly anonymousLabel: () => string;
  readonly limits: ReadLimits;
  readonly base?: string;
  readonly mediaType?: string;
  /** If set, a reader that can go on past a bad line reports it here. */
  readonly onInvalid?: (error: SluiceError) => void;
  readonly allowRemoteContexts?: boolean;
}
