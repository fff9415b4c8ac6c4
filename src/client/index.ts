export { SluiceError, type ErrorCode } from '../../streams/errors.js';
export type { Status } from '../engine/engine.js';
export type { Row, WatchEvent, WatchOptions } from '../live/events.js';
export type { FeedOptions, QueryOptions } from '../sluice.js';
export type { Receipt } from '../store/version.js';
export { connect, type Client, type RemoteWatchOptions } from './client.js';
export type { ConnectionState } from './link.js';
export type { Steering } from './resumed-watch.js';
export type { ConnectOptions } from './session.js';
