import { UsageError, type Arguments } from './command.js';

export const UNITS = ['', 'K', 'M', 'G'];

/** The bytes of a flag that takes a size. */
export function sizeOf(args: Arguments, flag: string): number | undefined {
  const text = args.text(flag);
  if (text === undefined) return undefined;
  const [, digits, unit] = /^([1-9]\d*)([KMG]?)(?:I?B)?$/.exec(text.toUpperCase()) ?? [];
  if (digits) return Number(digits) * 1024 ** UNITS.indexOf(unit);
  throw new UsageError(`--${flag} takes a size such as 4096, 64K, 16M or 2G, not "${text}"`);
}
