/** `sl:keywords(text, words)`: whether the text has each of the words, in any order and any case. */
import { boolean, isLiteral } from '../../rdf/value.js';
import { foldCase } from '../../synopses/text/grams.js';
import type { StrictFunction } from './function.js';

export const KEYWORDS = 'urn:sluice:keywords';

const WORD = /[\p{L}\p{M}\p{N}]+/gu;
/** In these scripts nothing marks where a word ends. */
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Thai', 'Lao', 'Khmer', 'Myanmar']
  .map((script) => `\\p{scx=${script}}`)
  .join('');
const JOINING = `(?![${UNSPACED}])[\\p{L}\\p{M}\\p{N}]`;
const INSIDE_WORD = new RegExp(`(?<=${JOINING})(?=${JOINING})`, 'uy');

export const wordsOf = (text: string): string[] => foldCase(text).match(WORD) ?? [];

function hasWord(text: string, word: string): boolean {
  const cutsWord = (at: number): boolean => {
    INSIDE_WORD.lastIndex = at;
    return INSIDE_WORD.test(text);
  };
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1))
    if (!cutsWord(at) && !cutsWord(at + word.length)) return true;
  return false;
}

export const TEXT_FUNCTIONS: Record<string, StrictFunction> = {
  [KEYWORDS](...args) {
    const [value, words] = args;
    if (args.length !== 2 || !isLiteral(value) || words.kind !== 'string') return undefined;
    const text = foldCase(value.text);
    return boolean(wordsOf(words.text).every((word) => hasWord(text, word)));
  },
};
