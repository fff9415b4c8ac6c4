/** Decides where batches end: when one is full, when it has waited, or with a transaction. */
import { StatementsBuilder, type Statements } from './batch.js';

const FULL_BATCH = 65_536;
const FULL_BATCH_BYTES = 8 << 20;
const LONGEST_WAIT_MS = 25;

export class Batcher {
  /** Readers push statements here, and call `pushed` after each. */
  builder = new StatementsBuilder();
  inTransaction = false;
  private headers?: Map<string, string>;
  private timer?: NodeJS.Timeout;

  /** `atomic` keeps a document in one batch, but for its own transactions. */
  constructor(
    private readonly emit: (statements: Statements) => void,
    private readonly atomic = false,
  ) {}

  pushed(): void {
    if (this.atomic || this.inTransaction) return;
    const { size, terms } = this.builder;
    if (size >= FULL_BATCH || terms.usedBytes >= FULL_BATCH_BYTES) this.flush();
    else if (size === 1) this.timer = setTimeout(() => this.flush(), LONGEST_WAIT_MS);
  }

  /** A header describes the statements after it, up to the end of their transaction. */
  setHeader(name: string, key: string): void {
    if (!this.inTransaction) this.flush();
    this.headers = new Map(this.headers).set(name, key);
  }

  begin(): void {
    this.flush();
    this.inTransaction = true;
  }

  commit(): void {
    this.flush();
    this.inTransaction = false;
    this.headers = undefined;
  }

  abort(): void {
    this.discard();
    this.commit();
  }

  flush(): void {
    if (this.builder.size === 0) return;
    const statements = this.builder.finish(this.headers);
    this.discard();
    this.emit(statements);
  }

  /** After an error: what was read before it stands, unless it had to be all or nothing. */
  salvage(): void {
    if (this.atomic || this.inTransaction) this.discard();
    else this.flush();
  }

  discard(): void {
    clearTimeout(this.timer);
    this.builder = new StatementsBuilder();
  }
}
