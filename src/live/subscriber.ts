import type { SluiceError } from '../../streams/errors.js';
import type { TermSource } from '../rdf/term-cache.js';
import type { Store } from '../store/store.js';
import type { Synopses } from '../synopses/synopses.js';
import type { WatchEvent } from './events.js';

/** Who a subscription talks to. */
export interface Subscriber<Term> {
  readonly terms: TermSource<Term>;
  next(event: WatchEvent<Term>): void;
  /** Nothing follows: the subscription failed, or with no error, the store was closed. */
  end(error?: SluiceError): void;
  /** What to wait for before more rows are sent, if anything. */
  ready?(): Promise<void> | undefined;
}

/** What a subscription reads. */
export interface Host {
  readonly store: Store;
  readonly synopses: Synopses;
}
