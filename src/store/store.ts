/**
 * Versioned quads: atomic commits in, snapshots out.
 *
 * Writers take turns to net their edit against the newest index. Commits that are ready together
 * share one sync, and nobody sees a commit before it is on disk.
 */
import { SluiceError } from '../../streams/errors.js';
import { Dictionary } from '../rdf/dictionary.js';
import { Lock } from '../runtime/lock.js';
import { runTask } from '../runtime/scheduler.js';
import { diskError, type Disk } from './disk.js';
import { DEFAULT_HISTORY, History, netOf } from './history.js';
import { Journal } from './journal.js';
import { sizeOf, type Layer } from './layer.js';
import { netChange, type Edit } from './netting.js';
import { QuadIndex } from './quad-index.js';
import { TermCollector, type Release } from './term-collector.js';
import { Upkeep } from './upkeep.js';
import type { Commit, Receipt, Snapshot, Transition, Version } from './version.js';

/** Says what to change, given the quads that the change will apply to. */
export type Prepare = (index: QuadIndex) => Edit | Promise<Edit>;

/** Rewrites an edit to keep some rule of the data, or refuses it by throwing. */
export type Amendment = (index: QuadIndex, edit: Edit) => Edit;

export interface StoreOptions {
  /** How many of the latest changes are kept for those who resume. Default 100,000. */
  history?: number;
}

export class Store {
  /** Each write passes through these before it is netted. */
  readonly amendments: Amendment[] = [];
  readonly terms: TermCollector;
  readonly upkeep: Upkeep;
  /** Ahead of `head` by the commits that are not on disk yet. */
  private staged: Snapshot;
  private unwritten: Commit[] = [];
  /** Resolves when everything staged so far is published. */
  private written: Promise<void> = Promise.resolve();
  private readonly writers = new Lock();
  private readonly listeners = new Set<(commit: Commit) => void>();
  private refusal?: SluiceError;
  private closing?: Promise<void>;

  private constructor(
    readonly dictionary: Dictionary,
    /** The newest version that readers may see. */
    public head: Snapshot,
    private readonly retained: History,
    private readonly journal?: Journal,
  ) {
    this.staged = head;
    this.terms = new TermCollector(dictionary, () => this.staged.index);
    this.terms.hold(retained);
    this.upkeep = new Upkeep(this, journal, (error) => this.stopWrites(error));
  }

  /** Without a disk, the store lives in memory. */
  static async open(disk?: Disk, { history = DEFAULT_HISTORY }: StoreOptions = {}): Promise<Store> {
    const dictionary = new Dictionary();
    const retained = new History(dictionary, history);
    if (!disk) return new Store(dictionary, { version: 0, index: QuadIndex.EMPTY }, retained);
    const journal = new Journal(disk, dictionary);
    try {
      return new Store(dictionary, await journal.load(retained), retained, journal);
    } catch (error) {
      await disk.close();
      throw diskError(error, 'Cannot read the store');
    }
  }

  /** Take one together with `head`, to keep the terms of that version. */
  pin(): Release {
    return this.terms.pin();
  }

  /** Listeners hear of each commit as it becomes the head, in order. They must not throw. */
  onCommit(listener: (commit: Commit) => void): Release {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** The oldest version that `history` can start from. */
  get oldestVersion(): Version {
    return this.retained.oldest;
  }

  /**
   * The net change from version `since` to a snapshot. Nothing if that history is gone, or if
   * `since` is later than the snapshot. The caller must be pinned for as long as it uses the result.
   */
  async history(since: Version, { version, index } = this.head): Promise<Transition | undefined> {
    const commits = this.retained.between(since, version);
    if (!commits) return undefined;
    const change = await runTask(netOf(commits));
    const undo = { added: change.removed, removed: change.added };
    const before = sizeOf(change) > 0 ? new QuadIndex([...index.layers, undo]) : index;
    return { before, after: index, change };
  }

  async commit(prepare: Prepare): Promise<Receipt> {
    if (this.closing) throw new SluiceError('closed', 'The store is closed');
    const release = this.pin();
    try {
      const { receipt, written } = await this.writers.exclusive(async () => {
        const { congestion } = this.upkeep;
        if (congestion) await congestion;
        return { receipt: this.stage(await prepare(this.staged.index)), written: this.written };
      });
      await written;
      return receipt;
    } finally {
      release();
    }
  }

  replaceLayers(parts: readonly Layer[], merged: Layer): void {
    const replaced = ({ version, index }: Snapshot): Snapshot => ({
      version,
      index: index.replacing(parts, merged),
    });
    this.head = replaced(this.head);
    this.staged = replaced(this.staged);
  }

  /** Writes that were already asked for are finished first. */
  close(): Promise<void> {
    return (this.closing ??= this.writers.exclusive(async () => {
      await Promise.allSettled([this.written]);
      await this.upkeep.close(!this.refusal);
      await this.journal?.disk.close();
    }));
  }

  private stage(edit: Edit): Receipt {
    if (this.refusal) throw this.refusal;
    const before = this.staged.index;
    const change = netChange(
      before,
      this.amendments.reduce((amended, amend) => amend(before, amended), edit),
    );
    if (sizeOf(change) > 0) {
      const commit = {
        version: this.staged.version + 1,
        before,
        after: before.with(change),
        change,
      };
      this.staged = { version: commit.version, index: commit.after };
      if (!this.journal) this.publish(commit);
      else if (this.unwritten.push(commit) === 1) {
        this.written = this.written.then(() => this.write(this.journal!));
      }
    }
    return { version: this.staged.version, added: change.added.size, removed: change.removed.size };
  }

  private async write(journal: Journal): Promise<void> {
    const commits = this.unwritten;
    this.unwritten = [];
    try {
      await journal.append(commits);
    } catch (error) {
      throw this.stopWrites(error);
    }
    for (const commit of commits) this.publish(commit);
  }

  private publish(commit: Commit): void {
    const { version, after, change } = commit;
    // The staged index has the same quads, and any layers merged since.
    this.head = this.staged.version === version ? this.staged : { version, index: after };
    this.retained.note(version, change);
    for (const listener of this.listeners) listener(commit);
    this.upkeep.afterCommit();
    this.terms.consider(change.removed.size);
  }

  /** After a failed write the disk's state is unknown, so nothing more may be built on it. */
  private stopWrites(error: unknown): SluiceError {
    return (this.refusal ??= diskError(error, 'Writes have stopped until the store is reopened'));
  }
}
