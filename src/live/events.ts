/** What a subscriber is told. `Term` is an RDF/JS term in the library, and JSON on the wire. */
import type { StageChoice, StageName } from '../refine/choice.js';

/** From variable names, without `?`, to terms. An unbound variable is left out. */
export type Row<Term> = Record<string, Term>;

export interface WatchOptions {
  /** Default `auto`. */
  stages?: StageChoice;
  /** How many candidates and rows a stage lists. Default 20. */
  preview?: number;
}

export interface SubscribedEvent {
  type: 'subscribed';
  vars: string[];
}

/** An approximate answer. */
export interface StageEvent<Term> {
  type: 'stage';
  stage: StageName;
  version: number;
  elapsedMs: number;
  estimate: { rows: number };
  /** For each variable narrowed so far: how many candidates it has, and the first of them. */
  candidates: Record<string, { count: number; terms: Term[] }>;
  rows: Row<Term>[];
}

/** Some of the exact answer. */
export interface RowsEvent<Term> {
  type: 'rows';
  version: number;
  rows: Row<Term>[];
}

/** The exact answer is complete. */
export interface ExactEvent {
  type: 'exact';
  version: number;
  count: number;
  elapsedMs: number;
}

/** The net change of the answer, as bags of rows. */
export interface DeltaEvent<Term> {
  type: 'delta';
  from: number;
  version: number;
  added: Row<Term>[];
  removed: Row<Term>[];
  /** With ORDER BY: each added row's index in the new answer, and each removed row's in the old. */
  addedAt?: number[];
  removedAt?: number[];
  /** The same delta goes on in the next event. */
  more?: true;
}

export type WatchEvent<Term> =
  SubscribedEvent | StageEvent<Term> | RowsEvent<Term> | ExactEvent | DeltaEvent<Term>;
