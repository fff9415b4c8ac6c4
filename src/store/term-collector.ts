/**
 * Frees the terms that nothing uses any more, so that an endless stream does not leak.
 *
 * An id is safe while it is in the index, while a holder marks it, or while the work that has it
 * in hand is pinned. A collection waits for such work to end; it never holds any up.
 */
import type { Dictionary, MarkTerm } from '../rdf/dictionary.js';
import { hurry } from '../runtime/background.js';
import { runTask, type Task } from '../runtime/scheduler.js';
import type { Layer } from './layer.js';
import type { QuadIndex } from './quad-index.js';

export type Release = () => void;

/** Long-lived state with term ids in it. */
export interface TermHolder {
  markTerms(mark: MarkTerm): void;
}

interface Epoch {
  pins: number;
  drained?: () => void;
}

const LEAST_GARBAGE = 50_000;
const LEAST_GARBAGE_BYTES = 16 << 20;

export class TermCollector {
  private readonly holders = new Set<TermHolder>();
  private epoch: Epoch = { pins: 0 };
  private running?: Promise<void>;
  private survivors = 0;
  private hurried = false;
  private adopted = 0;
  private considered = 0;
  private survivingBytes = 0;
  private removedQuads = 0;

  constructor(
    private readonly dictionary: Dictionary,
    private readonly head: () => QuadIndex,
  ) {
    this.countSurvivors();
  }

  /** Keeps every id that the caller has or will get, until it releases. */
  pin(): Release {
    let epoch: Epoch | undefined = this.epoch;
    epoch.pins++;
    return () => {
      if (epoch && --epoch.pins === 0) epoch.drained?.();
      epoch = undefined;
    };
  }

  hold(holder: TermHolder): Release {
    this.holders.add(holder);
    return () => this.holders.delete(holder);
  }

  /** Must be told of each change to the head. */
  noteCommit({ added, removed }: Layer): void {
    // The writer may have got these ids before the collection began.
    if (this.running) added.quads.forEach(this.dictionary.claim);
    // Terms that came with added quads are in use, or a plain load would be collected again and again.
    this.adopted += Math.min(this.dictionary.size - this.considered, added.size * 4);
    this.consider(removed.size);
  }

  /** Collects once the dictionary may have doubled with garbage. */
  consider(removedQuads = 0): void {
    this.removedQuads += removedQuads;
    const suspects = this.dictionary.size - this.survivors - this.adopted + this.removedQuads;
    const newBytes = this.dictionary.table.usedBytes - this.survivingBytes;
    this.considered = this.dictionary.size;
    const due =
      suspects > Math.max(LEAST_GARBAGE, this.survivors) ||
      (suspects > 0 && newBytes > Math.max(LEAST_GARBAGE_BYTES, this.survivingBytes));
    // Background work holds pins too, and must not keep a collection waiting while garbage piles up.
    if (
      this.running &&
      !this.hurried &&
      this.removedQuads > Math.max(LEAST_GARBAGE, this.survivors)
    ) {
      this.hurried = true;
      void hurry(Promise.allSettled([this.running])).then(() => (this.hurried = false));
    }
    // A collection that fails has freed nothing, so the store is still right.
    if (due && !this.running) this.collect().catch((error: Error) => process.emitWarning(error));
  }

  collect(): Promise<void> {
    return (this.running ??= this.markAndSweep().finally(() => (this.running = undefined)));
  }

  private async markAndSweep(): Promise<void> {
    // Holders are whole only between two pieces of work, and the caller is in the middle of one.
    await Promise.resolve();
    const { dictionary } = this;
    this.removedQuads = 0;
    dictionary.beginCollection();
    const marking = markQuads(this.head(), dictionary.claim);
    // Twice, because pinned work may move an id from its hands into a holder.
    for (let round = 0; round < 2; round++) {
      for (const holder of this.holders) holder.markTerms(dictionary.claim);
      await this.drain();
    }
    await runTask(marking);
    dictionary.sweep();
    this.countSurvivors();
  }

  private countSurvivors(): void {
    this.adopted = 0;
    this.survivors = this.considered = this.dictionary.size;
    this.survivingBytes = this.dictionary.table.usedBytes;
  }

  private drain(): Promise<void> {
    const { epoch } = this;
    this.epoch = { pins: 0 };
    return new Promise((resolve) => (epoch.pins === 0 ? resolve() : (epoch.drained = resolve)));
  }
}

function* markQuads(index: QuadIndex, mark: MarkTerm): Task {
  for (const { added } of index.layers) {
    const { quads } = added;
    for (let from = 0; from < quads.length; from += 1 << 16) {
      const to = Math.min(quads.length, from + (1 << 16));
      for (let at = from; at < to; at++) mark(quads[at]);
      yield;
    }
  }
}
