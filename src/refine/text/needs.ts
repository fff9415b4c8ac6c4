/** What a text must contain: all the parts of at least one of the alternatives. */
export type Needs = readonly (readonly string[])[];

export const NO_NEEDS: Needs = [[]];
export const MOST_ALTERNATIVES = 32;

export const either = (options: readonly Needs[]): Needs => {
  const alternatives = options.flat();
  return alternatives.length > MOST_ALTERNATIVES ? NO_NEEDS : alternatives;
};

/** Asking for less is always sound, so needs that would multiply too far are left out. */
export const both = (first: Needs, second: Needs): Needs =>
  first.length * second.length > MOST_ALTERNATIVES
    ? first
    : first.flatMap((parts) => second.map((more) => [...parts, ...more]));
