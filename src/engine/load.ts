/** Fetches the document that a LOAD names. */
import { lastValueFrom, toArray, type Observable } from 'rxjs';
import { messageOf, SluiceError } from '../../streams/errors.js';
import { formatNamed, formatOfPath } from '../../streams/formats.js';
import type { Batch } from '../../streams/pacing.js';
import { fromBytes, fromFile } from '../../streams/sources.js';
import type { Dictionary, TermId } from '../rdf/dictionary.js';
import { IntList } from '../runtime/int-list.js';
import { editOf } from '../store/netting.js';

/** All the quads of a source. */
export async function quadsOf(
  source: Observable<Batch>,
  dictionary: Dictionary,
  graph: TermId,
): Promise<Int32Array> {
  const quads = new IntList();
  for (const batch of await lastValueFrom(source.pipe(toArray()))) {
    const { insert, remove } = editOf(batch, dictionary, { graph });
    if (remove.length > 0)
      throw new SluiceError('invalid', 'Expected a graph, not a patch that deletes');
    quads.append(insert, 0, insert.length);
  }
  return quads.view();
}

export async function documentAt(url: string, signal?: AbortSignal): Promise<Observable<Batch>> {
  if (url.startsWith('file:')) return fromFile(new URL(url));
  const accept =
    'text/turtle, application/n-triples, application/trig, application/n-quads, */*;q=0.1';
  const response = await fetch(url, { headers: { accept }, signal }).catch((error: Error) => {
    throw new SluiceError('source', `Cannot load ${url}: ${messageOf(error.cause ?? error)}`);
  });
  if (!response.ok || !response.body)
    throw new SluiceError('source', `Cannot load ${url}: status ${response.status}`);
  const type = response.headers.get('content-type') ?? '';
  const isVague = /^(text\/plain|application\/(octet-stream|gzip)|$)/.test(type);
  return fromBytes(response.body, {
    format: isVague ? formatOfPath(new URL(url).pathname) : formatNamed(type),
    base: response.url,
  });
}
