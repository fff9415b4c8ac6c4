/** Waits between attempts to reach a source: twice as long each time, with some jitter. */
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, SluiceError } from '../errors.js';
import type { SourceOptions } from './options.js';

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 15_000;
/** A connection that lasts this long was sound, even if it brought nothing. */
const STEADY_MS = 30_000;

export class Backoff {
  private failures = 0;
  private attemptedAt = performance.now();

  constructor(
    private readonly name: string,
    private readonly options: Pick<SourceOptions, 'retries' | 'onNotice'>,
    private readonly signal?: AbortSignal,
  ) {}

  succeeded(): void {
    this.failures = 0;
  }

  /** Throws when trying again is of no use: our own errors are final, a network's are not. */
  async after(error: unknown, leastMs = 0): Promise<void> {
    const { retries = Infinity, onNotice } = this.options;
    this.signal?.throwIfAborted();
    if (error instanceof SluiceError) throw error;
    if (performance.now() - this.attemptedAt > STEADY_MS) this.succeeded();
    const cause = (error as Error).cause ?? error;
    const problem = messageOf(cause) || String((cause as NodeJS.ErrnoException).code);
    if (this.failures >= retries) throw this.fatal(problem);
    const longest = Math.min(FIRST_WAIT_MS * 2 ** this.failures++, LONGEST_WAIT_MS);
    const wait = Math.max(longest * (0.5 + Math.random() / 2), leastMs);
    onNotice?.(`${this.name}: ${problem}; trying again in ${(wait / 1000).toFixed(1)} s`);
    await sleep(wait, undefined, { signal: this.signal });
    this.attemptedAt = performance.now();
  }

  fatal(problem: string): SluiceError {
    return new SluiceError('source', `Cannot read ${this.name}: ${problem}`);
  }

  /** Only a busy or failing server is worth asking again. */
  forStatus(status: number): Error {
    const isPassing = status >= 500 || status === 408 || status === 429;
    return isPassing ? new Error(`status ${status}`) : this.fatal(`status ${status}`);
  }
}
