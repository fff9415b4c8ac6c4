/**
 * Frees the terms that nothing uses any more, so that an endless stream does not leak.
 *
 * An id is safe while it is in the index, while a holder marks it, or while the work that has it
 * in hand is pinned. A collection waits for such work to end; it never holds any up.
 */
import type { Dictionary, MarkTerm } from '../rdf/dictionary.js';
import { runTask, type Task } from '../runtime/scheduler.js';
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

export class TermCollector {
  private readonly holders = new Set<TermHolder>();
  private epoch: Epoch = { pins: 0 };
  private running?: Promise<void>;
  private survivors = 0;
  private removedQuads = 0;

  constructor(
    private readonly dictionary: Dictionary,
    private readonly newestIndex: () => QuadIndex,
  ) {}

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

  /** Collects once the dictionary may have doubled with garbage. */
  consider(removedQuads = 0): void {
    this.removedQuads += removedQuads;
    const suspects = this.dictionary.size - this.survivors + this.removedQuads;
    if (suspects > Math.max(LEAST_GARBAGE, this.survivors)) void this.collect();
  }

  collect(): Promise<void> {
    return (this.running ??= this.markAndSweep().finally(() => (this.running = undefined)));
  }

  private async markAndSweep(): Promise<void> {
    const { dictionary } = this;
    this.removedQuads = 0;
    dictionary.beginCollection();
    const marking = markQuads(this.newestIndex(), dictionary.claim);
    // Twice, because pinned work may move an id from its hands into a holder.
    for (let round = 0; round < 2; round++) {
      for (const holder of this.holders) holder.markTerms(dictionary.claim);
      await this.drain();
      // It may also have committed ids that it got before the collection began.
      if (round === 0) await runTask(markQuads(this.newestIndex(), dictionary.claim));
    }
    await runTask(marking);
    dictionary.sweep();
    this.survivors = dictionary.size;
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
