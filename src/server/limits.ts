/** What the server grants its clients. Each default lies well above real use. */
import { totalmem } from 'node:os';
import { SluiceError } from '../../streams/errors.js';
import { DEFAULT_READ_LIMITS, type ReadLimits } from '../../streams/limits.js';
import { DEFAULT_PARSE_LIMITS, type ParseLimits } from '../sparql/parse.js';

export interface Limits extends ReadLimits, ParseLimits {
  /** A WebSocket message, or the body of a SPARQL request. */
  messageBytes: number;
  queryBytes: number;
  updateBytes: number;
  /** For a query, an update, a first answer, or one delta. */
  queryMs: number;
  /** How much the process may grow, apart from the store, while one of those runs. */
  queryMemoryBytes: number;
  /** What one subscription keeps for its DISTINCT, groups, order and paths. */
  stateRows: number;
  /** The net change that may wait for a subscriber that is not reading. */
  backlogRows: number;
  /** How far a subscription may fall behind the writes. */
  backlogCommits: number;
  /** For each connection. */
  subscriptions: number;
  connections: number;
  memoryBytes: number;
}

const MB = 2 ** 20;

export const DEFAULT_LIMITS: Readonly<Limits> = {
  ...DEFAULT_READ_LIMITS,
  ...DEFAULT_PARSE_LIMITS,
  messageBytes: 256 * MB,
  queryBytes: 4 * MB,
  updateBytes: 32 * MB,
  queryMs: 300_000,
  queryMemoryBytes: 2048 * MB,
  stateRows: 20_000_000,
  backlogRows: 1_000_000,
  backlogCommits: 100_000,
  subscriptions: 20_000,
  connections: 10_000,
  // A container's limit, if there is one.
  memoryBytes: Math.min(totalmem(), process.constrainedMemory() || Infinity),
};

/** `queryMs` is set by `max-query-ms`. */
export const flagOf = (name: keyof Limits): string =>
  `max-${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export function exceeded(subject: string, name: keyof Limits, limits: Limits): SluiceError {
  const unit = /[A-Z][a-z]+$/.exec(name)?.[0].toLowerCase() ?? name;
  return new SluiceError(
    'limit',
    `${subject} is over the limit of ${limits[name]} ${unit} (--${flagOf(name)})`,
  );
}
