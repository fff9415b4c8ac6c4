/** Which stages run for a query. */
import { SluiceError } from '../../streams/errors.js';
import type { Refinement, Stage } from './stage.js';
import { entity } from './stages/entity.js';
import { estimate } from './stages/estimate.js';
import { neighborhood } from './stages/neighborhood.js';
import { signature } from './stages/signature.js';
import { structure } from './stages/structure.js';

/** In the order that `all` runs them. */
export const STAGES = { estimate, entity, neighborhood, structure, signature } satisfies Record<
  string,
  Stage
>;

export type StageName = keyof typeof STAGES;
/** `exact` always comes last, whether it is listed or not. */
export type StageChoice = 'auto' | 'all' | 'none' | readonly (StageName | 'exact')[];

const NAMES = Object.keys(STAGES) as StageName[];
/** An exact join that is expected to read fewer quads than this is over before anyone has looked. */
const NOTICEABLE_COST = 1_000_000;

export function checkChoice(choice: unknown): asserts choice is StageChoice {
  if (choice === 'auto' || choice === 'all' || choice === 'none') return;
  const known: unknown[] = [...NAMES, 'exact'];
  const wrong: unknown = Array.isArray(choice)
    ? choice.find((name) => !known.includes(name))
    : choice;
  if (wrong === undefined) return;
  const allowed = `"auto", "all", "none" or a list of ${known.join(', ')}`;
  throw new SluiceError('invalid', `Unknown stage ${JSON.stringify(wrong)}; stages is ${allowed}`);
}

export function chooseStages(
  choice: Exclude<StageChoice, 'none'>,
  refinement: Refinement,
): StageName[] {
  if (typeof choice !== 'string') return choice.filter((name) => name !== 'exact');
  const { plan, snapshot } = refinement.setting;
  const cost = (): number =>
    plan.required.reduce((sum, pattern) => sum + pattern.cost(snapshot), 0);
  if (choice === 'auto' && cost() < NOTICEABLE_COST) return ['estimate'];
  return NAMES.filter((name) => STAGES[name].applies(refinement));
}
