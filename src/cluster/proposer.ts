/**
 * This node's writes. They are prepared against its head and proposed as the versions after it.
 * Of all proposals for one base, the first in the stream wins; the others are prepared again.
 * So every write has seen all those before it, on whichever node they were made.
 *
 * A write that changes nothing, or is refused, is proposed too: its node may have been behind.
 */
import { SluiceError } from '../../streams/errors.js';
import { framed } from '../store/archive.js';
import { recordOf } from '../store/commit-record.js';
import { sizeOf, type Layer } from '../store/layer.js';
import { encodeRecord } from '../store/record.js';
import type { Prepare, Store } from '../store/store.js';
import type { Receipt } from '../store/version.js';
import type { Outbox } from './outbox.js';

export interface Proposed {
  change: Layer;
  askedAt: number;
}

interface Write {
  prepare: Prepare;
  askedAt: number;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

/** Writes that are waiting share a proposal, until it has this many changes. */
const FULL_PROPOSAL = 16_384;

/** These do not depend on the data, so the write is not tried again. */
const isFinal = (error: unknown): boolean =>
  error instanceof SluiceError && (error.code === 'cancelled' || error.code === 'limit');

export class Proposer {
  /** Resolves when no write is waiting. */
  idle: Promise<void> = Promise.resolve();
  private queue: Write[] = [];
  private working = false;

  /** `turn` waits until this node may propose, or fails if it cannot. */
  constructor(
    private readonly store: Store,
    private readonly outbox: Outbox,
    private readonly turn: () => Promise<void>,
  ) {}

  commit(prepare: Prepare): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      this.queue.push({ prepare, askedAt: performance.now(), resolve, reject });
      if (!this.working) this.idle = this.work();
    });
  }

  private async work(): Promise<void> {
    this.working = true;
    while (this.queue.length > 0) {
      try {
        await this.turn();
      } catch (error) {
        for (const write of this.queue.splice(0)) write.reject(error);
        break;
      }
      await this.propose();
    }
    this.working = false;
  }

  private async propose(): Promise<void> {
    const { store } = this;
    const { version: base } = store.head;
    let { index } = store.head;
    const started = performance.now();
    const proposed: Proposed[] = [];
    const answers = new Map<Write, () => void>();
    let [taken, size] = [0, 0];
    while (taken < this.queue.length && size < FULL_PROPOSAL) {
      const write = this.queue[taken++];
      try {
        const change = store.net(index, await write.prepare(index));
        if (sizeOf(change) > 0) {
          proposed.push({ change, askedAt: write.askedAt });
          size += sizeOf(change);
          index = index.with(change);
        }
        const receipt = {
          version: base + proposed.length,
          added: change.added.size,
          removed: change.removed.size,
        };
        answers.set(write, () => write.resolve(receipt));
      } catch (error) {
        if (isFinal(error)) write.reject(error);
        else answers.set(write, () => write.reject(error));
      }
    }
    this.queue.splice(0, taken);
    try {
      // One that has lost already goes without its commits, only to ask for a turn.
      const records = (store.head.version === base ? proposed : []).map(({ change }, i) =>
        framed(encodeRecord(recordOf(base + i + 1, change, store.dictionary))),
      );
      const purpose = {
        kind: 'commits',
        base,
        effortMs: Math.round(performance.now() - started),
      } as const;
      const won = await this.outbox.send<boolean>(purpose, Buffer.concat(records), proposed);
      if (won) for (const answer of answers.values()) answer();
      else this.queue = [...answers.keys(), ...this.queue];
    } catch (error) {
      for (const write of answers.keys()) write.reject(error);
    }
  }
}
