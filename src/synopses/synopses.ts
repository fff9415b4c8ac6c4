/** The synopses of one store, and the timing of their upkeep. */
import { active, hurry } from '../runtime/background.js';
import { bulkOf } from '../store/bulk.js';
import { sizeOf } from '../store/layer.js';
import type { Store } from '../store/store.js';
import type { Release } from '../store/term-collector.js';
import type { Commit } from '../store/version.js';
import { EntityIndex } from './entity/entity-index.js';
import { Keeper, type Milestone } from './keeper.js';
import { NeighborhoodFilters } from './neighborhood/neighborhood-filters.js';
import { VsTree } from './signature/vs-tree.js';
import { StructureIndex } from './structure/structure-index.js';
import { GraphSummary, type SummaryOptions } from './summary/graph-summary.js';
import type { Synopsis } from './synopsis.js';
import { TextIndex } from './text/text-index.js';

export interface SynopsisOptions extends SummaryOptions {
  /** The k of the k-neighborhood filters. Default 3. */
  neighborhoodRadius?: number;
  /** How many hops the structure index tells vertices apart by. Default 1. */
  structureHeight?: 1 | 2;
}

export interface SynopsisStatus {
  /** The changes that it has yet to take in. */
  pending: number;
  bytes: number;
}

/** Upkeep starts after this long without a commit, or when it has been put off for too long. */
const QUIET_MS = 100;
const LONGEST_WAIT_MS = 500;
const LONGEST_WAIT_FOR_REBUILD_MS = 15_000;

export class Synopses {
  readonly summary: Keeper<GraphSummary>;
  readonly entity: Keeper<EntityIndex>;
  readonly text: Keeper<TextIndex>;
  readonly neighborhood: Keeper<NeighborhoodFilters>;
  readonly structure: Keeper<StructureIndex>;
  readonly signature: Keeper<VsTree>;
  private readonly keepers = new Map<string, Keeper<Synopsis>>();
  /** In the order of their versions, since each is made at the head. */
  private readonly reserved = new Set<Milestone>();
  private changes: number;
  private behindSince? = performance.now();
  private activeAtTimer = active();
  private upkeep?: Promise<void>;
  private readonly timer = setTimeout(() => this.whenQuiet(), QUIET_MS).unref();
  private readonly closing = new AbortController();

  constructor(
    private readonly store: Store,
    { neighborhoodRadius = 3, structureHeight = 1, ...options }: SynopsisOptions = {},
  ) {
    const { dictionary } = store;
    this.changes = store.head.index.size;
    this.summary = this.keep('summary', new GraphSummary(dictionary, options));
    this.entity = this.keep('entity', new EntityIndex());
    this.text = this.keep('text', new TextIndex(dictionary));
    this.neighborhood = this.keep(
      'neighborhood',
      new NeighborhoodFilters(dictionary, neighborhoodRadius),
    );
    this.structure = this.keep('structure', new StructureIndex(dictionary, structureHeight));
    this.signature = this.keep('signature', new VsTree(dictionary));
    store.onCommit((commit) => this.note(commit));
  }

  get status(): Record<string, SynopsisStatus> {
    return Object.fromEntries(
      [...this.keepers].map(([name, { changesTaken, synopsis }]) => [
        name,
        { pending: this.changes - changesTaken, bytes: synopsis.bytes },
      ]),
    );
  }

  /** Keeps the synopses usable at the store's current head. */
  reserve(): Release {
    const milestone = this.head();
    this.reserved.add(milestone);
    return () => {
      if (this.reserved.delete(milestone) && this.changes > milestone.changes) this.timer.refresh();
    };
  }

  /** Brings synopses as far as the readers allow. */
  catchUp(keepers: Iterable<Keeper<Synopsis>> = this.keepers.values()): Promise<void> {
    return hurry(this.advance(keepers));
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    this.closing.abort();
    await this.upkeep;
  }

  /** Also for a synopsis of a later layer, which may join at any version. */
  keep<Kept extends Synopsis>(name: string, synopsis: Kept): Keeper<Kept> {
    const keeper = new Keeper(synopsis, this.store, this.closing.signal);
    this.store.terms.hold(keeper);
    this.keepers.set(name, keeper);
    return keeper;
  }

  private async advance(keepers: Iterable<Keeper<Synopsis>>): Promise<void> {
    for (const keeper of keepers) await keeper.catchUp(() => this.target());
  }

  /** A load that is still going on would make a rebuild useless, however far apart its commits are. */
  private whenQuiet(): void {
    const [before, now] = [this.activeAtTimer, (this.activeAtTimer = active())];
    const overdue = performance.now() - (this.behindSince ?? 0) > LONGEST_WAIT_FOR_REBUILD_MS;
    if (this.entity.needsRebuild && now - before > QUIET_MS / 2 && !overdue) this.timer.refresh();
    else this.startUpkeep();
  }

  private head(): Milestone {
    return { ...this.store.head, changes: this.changes };
  }

  private target(): Milestone {
    for (const oldest of this.reserved) return oldest;
    return this.head();
  }

  private note(commit: Commit): void {
    this.changes += sizeOf(commit.change);
    const bulk = bulkOf(this.store.dictionary, commit.change.removed.quads);
    for (const keeper of this.keepers.values()) keeper.note(commit, bulk);
    const now = performance.now();
    const patience = this.entity.needsRebuild ? LONGEST_WAIT_FOR_REBUILD_MS : LONGEST_WAIT_MS;
    if (now - (this.behindSince ??= now) > patience) this.startUpkeep();
    this.timer.refresh();
  }

  private startUpkeep(): void {
    if (this.upkeep) return;
    const { changes } = this.target();
    // Merging first spares each synopsis a walk through many layers.
    this.upkeep = this.store.upkeep
      .merge()
      .then(() => this.advance(this.keepers.values()))
      .catch((error: Error) => {
        // Answers stay right without a synopsis, and the next round rebuilds it.
        if (!this.closing.signal.aborted) process.emitWarning(error);
      })
      .finally(() => {
        this.upkeep = this.behindSince = undefined;
        if (this.target().changes > changes) this.timer.refresh();
      });
  }
}
