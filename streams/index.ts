export type { Format } from './formats.js';
export type { Batch } from './pacing.js';
export type { ReadOptions } from './read-statements.js';
export { fromBytes, fromFile, fromQuads, fromText } from './sources.js';
export type { ReadLimits } from './limits.js';
export { SAMPLES } from './samples/index.js';
export { play, type Sample, type SampleQuery, type SampleRun } from './samples/sample.js';
