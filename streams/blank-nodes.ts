import { randomBytes } from 'node:crypto';
import { SluiceError } from './errors.js';
import { isBlankLabel } from './term-key.js';

/** A prefix for blank labels that no other document has, on any machine, before or after a restart. */
export function newBlankScope(): string {
  return `b${randomBytes(9).toString('base64url')}_`;
}

/** Labels for the nodes that a document leaves unnamed. No label of its own can be one of them. */
export function anonymousLabels(documentScope: string): () => string {
  let count = 0;
  return () => `${documentScope}${count++}`;
}

/** For XML and JSON, whose labels may hold what N-Triples cannot write. */
export function writableLabel(label: string): string {
  return isBlankLabel(label) ? label : `x_${Buffer.from(label).toString('hex')}`;
}

export function blankScopeFor(labels: string | undefined, documentScope = newBlankScope()): string {
  if (labels === undefined) return documentScope;
  if (labels === 'keep') return '';
  throw new SluiceError('invalid', `labels can only be "keep", not ${JSON.stringify(labels)}`);
}
