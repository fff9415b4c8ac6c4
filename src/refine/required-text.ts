/** The texts that a value must contain to pass a filter. */
import { splitKey } from '../../streams/term-key.js';
import { isVariable, type Expression } from '../sparql/algebra.js';

export interface RequiredText {
  readonly text: string;
  /** Whether the filter reads `STR(?x)`, which an IRI has too. */
  readonly ofAnyTerm: boolean;
}

/** `condition` reads one variable. Says nothing where it is not sure. */
export function requiredTexts(condition: Expression): RequiredText[] {
  if (condition.type !== 'call') return [];
  const { name, args } = condition;
  if (name === '&&') return args.flatMap(requiredTexts);
  if (!['contains', 'strstarts', 'strends', 'regex'].includes(name)) return [];
  const ofAnyTerm = args[0].type === 'call' && args[0].name === 'str';
  const subject = args[0].type === 'call' && ofAnyTerm ? args[0].args[0] : args[0];
  const needle = args[1]?.type === 'node' ? splitKey(args[1].node) : undefined;
  if (
    subject.type !== 'node' ||
    !isVariable(subject.node) ||
    needle?.kind !== 'literal' ||
    args.length > 2
  )
    return [];
  return (name === 'regex' ? plainRuns(needle.value) : [needle.value]).map((text) => ({
    text,
    ofAnyTerm,
  }));
}

/** The stretches of ordinary characters in a pattern without groups, classes, escapes or alternatives. */
function plainRuns(pattern: string): string[] {
  return /[|([\\{]/.test(pattern) ? [] : pattern.split(/.[?*]|[.^$+]/su);
}
