/** A store with its synopses and its standing queries: what the library, the server and the command share. */
import type * as RDF from '@rdfjs/types';
import type { Observable } from 'rxjs';
import { SluiceError } from '../../streams/errors.js';
import type { Batch } from '../../streams/pacing.js';
import type { WatchOptions } from '../live/events.js';
import type { Subscriber } from '../live/subscriber.js';
import type { Subscription } from '../live/subscription.js';
import { Subscriptions } from '../live/subscriptions.js';
import type { RowStream } from '../query/operator.js';
import { Plan } from '../query/plan.js';
import { pull } from '../query/pull.js';
import { RowBuffer } from '../query/rows.js';
import { editFor } from '../query/update.js';
import { DEFAULT_GRAPH, UNBOUND, type TermId } from '../rdf/dictionary.js';
import { toJson, toRdfJs, type JsonTerm } from '../rdf/spellings.js';
import { TermCache } from '../rdf/term-cache.js';
import { Terms } from '../rdf/terms.js';
import type { Query, Update } from '../sparql/algebra.js';
import { ResultWriter } from '../sparql/results/writer.js';
import { openDisk } from '../store/disk.js';
import { Store } from '../store/store.js';
import type { Receipt, Snapshot, Version } from '../store/version.js';
import { Synopses, type SynopsisOptions, type SynopsisStatus } from '../synopses/synopses.js';
import { feed, type FeedControl, type FeedTarget } from './feed.js';
import { documentAt, quadsOf } from './load.js';

export interface OpenOptions extends SynopsisOptions {
  /** The store's folder. Without it, everything is in memory. */
  path?: string;
  /** Queries read all graphs as their default graph. */
  unionDefaultGraph?: boolean;
  /** Lets LOAD fetch URLs and read files. */
  allowLoad?: boolean;
}

export interface Status {
  version: number;
  quads: number;
  subscriptions: number;
  synopses: Record<string, SynopsisStatus>;
  /** How often a commit woke a subscription. */
  wakeups: number;
  /** How often a pattern was matched afresh, because a commit was too large for its delta to pay. */
  reevaluations: number;
}

/** Narrow rows at one version. They can be read only inside the call that gave them. */
export interface Answer {
  readonly version: Version;
  readonly form: Query['form'];
  readonly columns: string[];
  readonly batches: AsyncIterable<Int32Array>;
}

export class Engine {
  readonly terms: Terms;
  readonly synopses: Synopses;
  readonly results: ResultWriter;
  readonly rdfJsTerms: TermCache<RDF.Term>;
  readonly jsonTerms: TermCache<JsonTerm>;
  private readonly subscriptions: Subscriptions;
  private readonly closing = new AbortController();

  constructor(
    readonly store: Store,
    readonly options: OpenOptions = {},
  ) {
    const { dictionary } = store;
    this.terms = new Terms(dictionary);
    this.results = new ResultWriter(dictionary);
    this.rdfJsTerms = new TermCache(dictionary, toRdfJs);
    this.jsonTerms = new TermCache(dictionary, toJson);
    this.synopses = new Synopses(store, options);
    this.subscriptions = new Subscriptions(this);
  }

  static async open(options: OpenOptions = {}): Promise<Engine> {
    const { path, neighborhoodRadius = 1, structureHeight = 1 } = options;
    if (!Number.isInteger(neighborhoodRadius) || neighborhoodRadius < 1) {
      throw new SluiceError('invalid', 'The neighborhood radius must be a whole number, 1 or more');
    }
    if (structureHeight !== 1 && structureHeight !== 2)
      throw new SluiceError('invalid', 'The structure height must be 1 or 2');
    return new Engine(
      await Store.open(path === undefined ? undefined : await openDisk(path)),
      options,
    );
  }

  get status(): Status {
    const { version, index } = this.store.head;
    const { size, counters } = this.subscriptions;
    return {
      version,
      quads: index.size,
      subscriptions: size,
      synopses: this.synopses.status,
      ...counters,
    };
  }

  feed(source: Observable<Batch>, options?: FeedTarget & FeedControl): Promise<Receipt> {
    return feed(this.store, source, options);
  }

  update(update: Update, signal?: AbortSignal): Promise<Receipt> {
    const { unionDefaultGraph, allowLoad } = this.options;
    const load = async (url: string, graph: TermId): Promise<Int32Array> => {
      if (!allowLoad)
        throw new SluiceError(
          'unsupported',
          'LOAD is switched off; --allow-load (allowLoad) switches it on',
        );
      return quadsOf(await documentAt(url, signal), this.store.dictionary, graph);
    };
    return this.store.commit((index) =>
      editFor(update, index, this.terms, { unionDefaultGraph, load, signal }),
    );
  }

  /** Answers a query once, at the current version. */
  answer<Result>(
    query: Query,
    read: (answer: Answer) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    return this.reading(({ version, index }) => {
      const plan = new Plan(query, this.terms, this.options);
      return read({
        version,
        form: query.form,
        columns: query.columns,
        batches: pull(plan.start({ index }), signal),
      });
    });
  }

  /** The quads with these keys, a missing one matching anything. The default graph is left unbound. */
  match<Result>(
    keys: readonly (string | undefined)[],
    read: (answer: Answer) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    return this.reading(({ version, index }) => {
      const ids = keys.map((key) =>
        key === undefined ? UNBOUND : this.store.dictionary.intern(key),
      );
      function* quads(): RowStream {
        const output = new RowBuffer(5);
        for (const cursor = index.match(...ids); cursor.next();) {
          output.addWeighted(1, cursor.quads, cursor.at);
          if (cursor.graph === DEFAULT_GRAPH) output.set(4, UNBOUND);
          if (output.full) yield output.take();
        }
        yield output.take();
      }
      const columns = ['subject', 'predicate', 'object', 'graph'];
      return read({ version, form: 'construct', columns, batches: pull(quads(), signal) });
    });
  }

  subscribe<Term>(
    query: Query,
    options: WatchOptions,
    subscriber: Subscriber<Term>,
  ): Subscription<Term> {
    this.closing.signal.throwIfAborted();
    return this.subscriptions.add(
      new Plan(query, this.terms, { ...this.options, live: true }),
      options,
      subscriber,
    );
  }

  /** Writes that were already asked for are finished first. */
  async close(): Promise<void> {
    this.closing.abort(new SluiceError('closed', 'The store is closed'));
    await this.synopses.close();
    await this.store.close().finally(() => this.subscriptions.close());
  }

  /** Keeps the current version's terms alive while `read` runs. */
  async reading<Result>(read: (snapshot: Snapshot) => Promise<Result>): Promise<Result> {
    this.closing.signal.throwIfAborted();
    const release = this.store.pin();
    try {
      return await read(this.store.head);
    } finally {
      release();
      // Queries make terms too.
      this.store.terms.consider();
    }
  }
}
