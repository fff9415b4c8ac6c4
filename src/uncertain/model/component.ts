/**
 * A connected component of reference sets, with the node existence factors of Moustafa et al.
 * (2014). A world divides the references into sets, and each reference brings its set's weight.
 *
 * The sum over worlds takes out the best connected reference, splits what is left into its own
 * components, and remembers each. That is quick on chains and trees, and exponential on cliques.
 */
import { SluiceError } from '../../../streams/errors.js';
import type { TermId } from '../../rdf/dictionary.js';

/**
 * A certain `sl:sameAs` weighs infinitely much. So weights compare first by how many infinite
 * factors they have, which is the limit as those probabilities go to 1.
 */
export interface Weight {
  readonly infinities: number;
  readonly log: number;
}

export interface Entity {
  readonly id: TermId;
  /** In the order of their ids. */
  readonly members: readonly TermId[];
  /** None for a reference that is in no set. */
  readonly component?: Component;
}

export interface ReferenceSet extends Entity {
  /** For all its members together. */
  readonly weight: Weight;
}

export const MOST_REFERENCES = 1000;
export const MOST_SUBSETS = 20_000;

export const ONE: Weight = { infinities: 0, log: 0 };
const ZERO: Weight = { infinities: 0, log: -Infinity };

const times = (a: Weight, b: Weight): Weight => ({
  infinities: a.infinities + b.infinities,
  log: a.log + b.log,
});

function plus(a: Weight, b: Weight): Weight {
  if (a.log === -Infinity || b.log === -Infinity) return a.log === -Infinity ? b : a;
  if (a.infinities !== b.infinities) return a.infinities > b.infinities ? a : b;
  const [low, high] = a.log < b.log ? [a.log, b.log] : [b.log, a.log];
  return { infinities: a.infinities, log: high + Math.log1p(Math.exp(low - high)) };
}

export class Component {
  /** For each reference, in the order of their ids, the sets that have it. */
  readonly setsOf = new Map<TermId, ReferenceSet[]>();
  private readonly sums = new Map<string, Weight>();
  private readonly marginals = new Map<TermId, number>();
  private allowance = 0;
  private refusal?: SluiceError;

  constructor(
    readonly references: readonly TermId[],
    private readonly spell: (reference: TermId) => string,
  ) {
    for (const reference of references) this.setsOf.set(reference, []);
  }

  /** That all these distinct entities of the component exist. */
  probability(entities: readonly Entity[]): number {
    const known = entities.length === 1 ? this.marginals.get(entities[0].id) : undefined;
    if (known !== undefined) return known;
    if (this.refusal) throw this.refusal;
    if (this.references.length > MOST_REFERENCES) this.refuse(`${MOST_REFERENCES} references`);
    const rest = new Set(this.references);
    let weight = ONE;
    for (const entity of entities as readonly ReferenceSet[]) {
      if (!entity.members.every((member) => rest.delete(member))) return 0;
      weight = times(weight, entity.weight);
    }
    this.allowance = MOST_SUBSETS;
    const all = this.sumOfConnected(this.references);
    if (all.log === -Infinity)
      throw new SluiceError('invalid', `The weights of ${this.name} leave no possible world`);
    this.allowance = MOST_SUBSETS;
    weight = times(weight, this.sum(rest));
    const probability = weight.infinities < all.infinities ? 0 : Math.exp(weight.log - all.log);
    if (entities.length === 1) this.marginals.set(entities[0].id, probability);
    return probability;
  }

  /** Never refuses: only a whole match needs the exact figure. */
  bound(entity: Entity): number {
    try {
      return this.refusal ? 1 : this.probability([entity]);
    } catch {
      return 1;
    }
  }

  private get name(): string {
    return `the ${this.references.length} references linked to ${this.spell(this.references[0])}`;
  }

  private refuse(limit: string): never {
    throw (this.refusal = new SluiceError(
      'limit',
      `The component of ${this.name} is too large for exact inference: the limit is ${limit}. Remove its weakest links.`,
    ));
  }

  /** Empties `rest`. */
  private sum(rest: Set<TermId>): Weight {
    const all = new Set(rest);
    let product = ONE;
    for (const first of rest) {
      const part = [first];
      rest.delete(first);
      for (const reference of part) {
        for (const { members } of this.setsWithin(reference, all))
          for (const member of members) if (rest.delete(member)) part.push(member);
      }
      product = times(product, this.sumOfConnected(part.sort((a, b) => a - b)));
    }
    return product;
  }

  private sumOfConnected(part: readonly TermId[]): Weight {
    const key = part.join();
    let total = this.sums.get(key);
    if (total) return total;
    if (--this.allowance < 0) this.refuse(`${MOST_SUBSETS} subsets to sum over`);
    const within = new Set(part);
    const choices = part
      .map((reference) => this.setsWithin(reference, within))
      .reduce((most, sets) => (sets.length > most.length ? sets : most));
    total = ZERO;
    for (const { members, weight } of choices) {
      const rest = new Set(part.filter((reference) => !members.includes(reference)));
      total = plus(total, times(weight, this.sum(rest)));
    }
    this.sums.set(key, total);
    return total;
  }

  private setsWithin(reference: TermId, within: ReadonlySet<TermId>): ReferenceSet[] {
    return this.setsOf
      .get(reference)!
      .filter(({ members }) => members.every((member) => within.has(member)));
  }
}

/** That all these entities exist. They may repeat. */
export function existence(entities: readonly Entity[]): number {
  const byComponent = new Map<Component, Entity[]>();
  for (const entity of entities) {
    if (!entity.component) continue;
    const others = byComponent.get(entity.component) ?? [];
    if (!others.includes(entity)) byComponent.set(entity.component, [...others, entity]);
  }
  let product = 1;
  for (const [component, together] of byComponent) product *= component.probability(together);
  return product;
}

export const clash = (a: Entity, b: Entity): boolean =>
  a.id !== b.id && a.members.some((member) => b.members.includes(member));
