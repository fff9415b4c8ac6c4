/** How a subscriber steers the stages. */
import { SluiceError } from '../../streams/errors.js';
import { checkChoice, checkUntil, type StageChoice, type StageName } from './choice.js';

export interface StageOptions {
  /** Default `auto`. */
  stages?: StageChoice;
  /** The stage to stop after. Default `exact`. */
  until?: StageName | 'exact';
  /** How many candidates and rows a stage lists. Default 20. */
  preview?: number;
  /** Keeps at most this many candidates for a variable, the best ranked. */
  cutoff?: number;
  /** Adds a Bloom filter to each list of candidates that is longer than `preview`. */
  filters?: boolean;
}

/** How a subscription that stopped at a stage goes on. Inside the engine, a term is its key. */
export interface RefineRequest<Term = string> {
  /** Default `exact`. */
  until?: string;
  /** From variable names to the terms that they may still take, for good. */
  keep?: Record<string, Term[]>;
}

export function checkStageOptions(options: StageOptions): void {
  const { stages = 'auto', until = 'exact', preview = 0, cutoff = 1, filters = false } = options;
  checkChoice(stages);
  checkUntil(until, stages);
  const refuse = (problem: string): never => {
    throw new SluiceError('invalid', problem);
  };
  if (!Number.isInteger(preview) || preview < 0)
    refuse('preview must be a whole number, 0 or more');
  if (!Number.isInteger(cutoff) || cutoff < 1) refuse('cutoff must be a whole number, 1 or more');
  if (typeof filters !== 'boolean') refuse('filters must be true or false');
}
