/** How a subscriber steers the stages. */
import { SluiceError } from '../../streams/errors.js';
import { checkChoice, type StageChoice } from './choice.js';

export interface StageOptions {
  /** Default `auto`. */
  stages?: StageChoice;
  /** How many candidates and rows a stage lists. Default 20. */
  preview?: number;
}

export function checkStageOptions({ stages = 'auto', preview = 0 }: StageOptions): void {
  checkChoice(stages);
  if (!Number.isInteger(preview) || preview < 0) {
    throw new SluiceError('invalid', 'preview must be a whole number, 0 or more');
  }
}
