export type { Format } from './formats.js';
export type { Batch } from './pacing.js';
export type { ReadOptions } from './read-statements.js';
export { fromBytes, fromFile, fromQuads, fromText } from './sources.js';
