import { randomBytes } from 'node:crypto';

/** A prefix for blank labels that no other document has, on any machine, before or after a restart. */
export function newBlankScope(): string {
  return `b${randomBytes(9).toString('base64url')}_`;
}
