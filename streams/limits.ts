/** How much one input may ask of a reader. The defaults lie well above real use. */
import { SluiceError } from './errors.js';

/** All in bytes. */
export interface ReadLimits {
  /** One line of a line format, or one token of any other. */
  lineBytes: number;
  /** The text of one literal. */
  literalBytes: number;
  /** What must be held whole: a patch transaction, a message, a JSON-LD document. */
  transactionBytes: number;
  /** One gzipped input, once inflated. */
  inflatedBytes: number;
  /** What XML entities may add to a document, beyond ten times its own size. */
  entityBytes: number;
}

export const DEFAULT_READ_LIMITS: Readonly<ReadLimits> = {
  lineBytes: 32 * 2 ** 20,
  literalBytes: 16 * 2 ** 20,
  transactionBytes: 256 * 2 ** 20,
  inflatedBytes: 32 * 2 ** 30,
  entityBytes: 2 ** 20,
};

export const READ_LIMIT_NAMES = Object.keys(DEFAULT_READ_LIMITS) as (keyof ReadLimits)[];

const SUBJECTS: Record<keyof ReadLimits, string> = {
  lineBytes: 'A line',
  literalBytes: 'A literal',
  transactionBytes: 'A transaction',
  inflatedBytes: 'The inflated input',
  entityBytes: 'The expansion of XML entities',
};

/** Other keys of `given` are ignored, so a wider set of limits can be passed as it is. */
export function readLimits(given: Partial<ReadLimits> = {}): ReadLimits {
  const limits = { ...DEFAULT_READ_LIMITS };
  for (const name of READ_LIMIT_NAMES) {
    limits[name] = given[name] ?? limits[name];
    if (!(limits[name] > 0)) throw new SluiceError('invalid', `limits.${name} must be above 0`);
  }
  return limits;
}

export const limitFlag = (name: keyof ReadLimits): string =>
  `max-${name.replace('Bytes', '-bytes')}`;

export function overLimit(
  name: keyof ReadLimits,
  limits: ReadLimits,
  subject = SUBJECTS[name],
): SluiceError {
  const flag = `--${limitFlag(name)}`;
  return new SluiceError(
    'limit',
    `${subject} is over the limit of ${limits[name]} bytes (${flag})`,
  );
}
