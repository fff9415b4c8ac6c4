/** What an HTTP response says about how to read its body. */
import { charsetOf } from './encodings.js';
import { findFormat } from './formats.js';
import type { ReadOptions } from './read-statements.js';
import { asBase } from './term-key.js';

export const ACCEPT = [
  'application/n-quads, application/trig, application/n-triples, text/turtle, application/rdf-patch',
  'application/rdf+xml;q=0.8, application/ld+json;q=0.5, */*;q=0.1',
].join(', ');

/** What the caller gave comes first. A media type that names no format leaves it to the content. */
export function optionsForResponse({ headers, url }: Response, given: ReadOptions): ReadOptions {
  const mediaType = headers.get('content-type') ?? '';
  return {
    ...given,
    format: given.format ?? (findFormat(mediaType) && mediaType),
    encoding: given.encoding ?? charsetOf(mediaType),
    base: given.base ?? asBase(url),
    name: new URL(url).pathname,
  };
}
