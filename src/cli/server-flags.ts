/** The flags of `serve` for access, limits and logs. */
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { messageOf, SluiceError } from '../../streams/errors.js';
import { LONGEST_TIMER_MS } from '../../streams/timers.js';
import { Access } from '../server/access.js';
import { DEFAULT_LIMITS, flagOf, type Limits } from '../server/limits.js';
import { Log, LOG_LEVELS, type LogLevel } from '../server/log.js';
import {
  DEFAULT_DRAIN_MS,
  DEFAULT_HEARTBEAT_MS,
  DEFAULT_HOST,
  type ServerOptions,
} from '../server/server.js';
import { UsageError, type Arguments, type Flag } from './command.js';
import { sizeOf, UNITS } from './sizes.js';
import { checkedToken } from './target.js';

const LIMIT_HELP: Record<keyof Limits, string> = {
  messageBytes: 'The largest WebSocket message or SPARQL request body',
  lineBytes: 'The longest line of input',
  literalBytes: 'The longest literal',
  transactionBytes: 'The most input that is one commit',
  inflatedBytes: 'The most that a gzipped input may inflate to',
  entityBytes: 'The most that XML entities may add',
  queryBytes: 'The longest query',
  updateBytes: 'The longest update',
  queryDepth: 'The deepest nesting in a query or update',
  queryPatterns: 'The triple patterns, path steps and BINDs of either',
  queryMs: 'The time for a query, an update, a first answer or a delta',
  queryMemoryBytes: 'The memory for one of those',
  stateRows: 'The rows that one subscription may keep',
  backlogRows: 'The rows that may wait for a slow subscriber',
  backlogCommits: 'The commits that a subscription may fall behind by',
  subscriptions: 'The subscriptions of one connection',
  connections: 'The open connections',
  memoryBytes: 'Writes are refused at three quarters of this',
};

const LIMIT_NAMES = Object.keys(LIMIT_HELP) as (keyof Limits)[];
/** A message has to fit in one string. */
const LARGEST_MESSAGE = 500 * 2 ** 20;

const isSize = (name: keyof Limits): boolean => name.endsWith('Bytes');

function limitFlag(name: keyof Limits): [string, Flag] {
  const value = DEFAULT_LIMITS[name];
  const power = isSize(name) ? UNITS.findLastIndex((_, i) => value % 1024 ** i === 0) : 0;
  const shown =
    name === 'memoryBytes' ? "all the machine's" : `${value / 1024 ** power}${UNITS[power]}`;
  return [
    flagOf(name),
    { value: isSize(name) ? 'SIZE' : 'N', help: `${LIMIT_HELP[name]} (default ${shown})` },
  ];
}

export const SERVING_FLAGS: Record<string, Flag> = {
  token: { value: 'TOKEN', help: 'Needed to read and write' },
  'read-token': { value: 'TOKEN', help: 'Enough to read' },
  'allow-anonymous': { help: 'Listen beyond loopback without a token' },
  'allow-origin': {
    value: 'ORIGIN',
    repeatable: true,
    help: 'Let pages of this origin, or *, use the server',
  },
  'allow-host': { value: 'NAME', repeatable: true, help: 'Answer to this host name, or *' },
  'tls-cert': { value: 'FILE', help: 'Serve HTTPS with this PEM certificate chain' },
  'tls-key': { value: 'FILE', help: 'Its PEM private key' },
  'log-level': { value: 'LEVEL', help: `${LOG_LEVELS.join(', ')} (default info)` },
  'heartbeat-ms': {
    value: 'N',
    help: `The time between heartbeats (default ${DEFAULT_HEARTBEAT_MS})`,
  },
  'drain-ms': {
    value: 'N',
    help: `How long work may go on after SIGTERM (default ${DEFAULT_DRAIN_MS})`,
  },
  ...Object.fromEntries(LIMIT_NAMES.map(limitFlag)),
};

/** Checks them all, so that a mistake is found before any file is fed. */
export function servingOptions(args: Arguments): ServerOptions {
  const [token, readToken] = ['token', 'read-token'].map((name) => {
    const given = args.text(name);
    return given === undefined ? undefined : checkedToken(given);
  });
  const level = (args.text('log-level') ?? 'info') as LogLevel;
  if (!LOG_LEVELS.includes(level))
    throw new UsageError(`--log-level is one of ${LOG_LEVELS.join(', ')}`);
  const options: ServerOptions = {
    host: args.text('host'),
    port: args.integer('port', 0, 65_535),
    token,
    readToken,
    allowAnonymous: args.isSet('allow-anonymous'),
    allowedOrigins: args.list('allow-origin'),
    allowedHosts: args.list('allow-host'),
    limits: limitsOf(args),
    tls: tlsOf(args),
    heartbeatMs: args.integer('heartbeat-ms', 1, LONGEST_TIMER_MS),
    drainMs: args.integer('drain-ms', 0, LONGEST_TIMER_MS),
    log: new Log(level),
  };
  try {
    new Access(options.host ?? DEFAULT_HOST, options);
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
  return options;
}

function limitsOf(args: Arguments): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) {
    limits[name] =
      (isSize(name) ? sizeOf(args, flagOf(name)) : args.integer(flagOf(name), 1)) ?? limits[name];
  }
  if (limits.messageBytes > LARGEST_MESSAGE)
    throw new UsageError('--max-message-bytes is at most 500M; /feed takes more');
  return limits;
}

function tlsOf(args: Arguments): ServerOptions['tls'] {
  const [certPath, keyPath] = [args.text('tls-cert'), args.text('tls-key')];
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined)
    throw new UsageError('Give both --tls-cert and --tls-key');
  try {
    const tls = { cert: readFileSync(certPath), key: readFileSync(keyPath) };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new SluiceError(
      'invalid',
      `Cannot use ${certPath} and ${keyPath} for TLS: ${messageOf(error)}`,
    );
  }
}
