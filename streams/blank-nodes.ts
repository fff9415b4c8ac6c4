import { randomBytes } from 'node:crypto';
import { SluiceError } from './errors.js';

/** A prefix for blank labels that no other document has, on any machine, before or after a restart. */
export function newBlankScope(): string {
  return `b${randomBytes(9).toString('base64url')}_`;
}

export function blankScopeFor(labels: string | undefined): string {
  if (labels === undefined) return newBlankScope();
  if (labels === 'keep') return '';
  throw new SluiceError('invalid', `labels can only be "keep", not ${JSON.stringify(labels)}`);
}
