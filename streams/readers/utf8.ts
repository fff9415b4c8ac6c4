/** Finds where bytes stop being UTF-8, so that they are refused rather than replaced. */
import { isUtf8 } from 'node:buffer';
import { errorAt, type Position, type SluiceError } from '../errors.js';

function sequenceLength(lead: number): number {
  return lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
}

/** The length of `bytes` without a last character that is cut short. */
export function wholeCharacters(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= 0 && at > bytes.length - 4; at--) {
    if (bytes[at] >= 0xc0) return at + sequenceLength(bytes[at]) > bytes.length ? at : bytes.length;
  }
  return bytes.length;
}

/** The length of the longest start of `bytes` that is UTF-8. */
export function validLength(bytes: Buffer): number {
  if (isUtf8(bytes)) return bytes.length;
  for (let at = 0; ;) {
    const next = at + sequenceLength(bytes[at]);
    if (bytes[at] >= 0x80 && !isUtf8(bytes.subarray(at, next))) return at;
    at = next;
  }
}

export function encodingError(byte: number, at: Position): SluiceError {
  const hex = byte.toString(16).toUpperCase();
  return errorAt('encoding', `Byte 0x${hex} is not valid UTF-8; save the file as UTF-8`, at);
}
