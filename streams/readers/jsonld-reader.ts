/**
 * JSON-LD, through jsonld-streaming-parser. A context may come after what it describes, so a
 * document is held whole unless its media type has the streaming profile.
 */
import { finished } from 'node:stream/promises';
import type * as RDF from '@rdfjs/types';
import { JsonLdParser } from 'jsonld-streaming-parser';
import { errorAt, messageOf, positionAfter, SluiceError } from '../errors.js';
import { overLimit } from '../limits.js';
import { factoryFor } from './factory.js';
import { indexTypeJobs } from './jsonld-jobs.js';
import type { Reader, ReaderContext } from './reader.js';
import { Utf8Text } from './utf8.js';

/** Without a base the parser drops relative IRIs in silence. With this one they can be refused. */
const NO_BASE = 'no-base://_/';
const DEEPEST = 256;
/** Parsed JSON takes far more memory than a batch does. */
const HELD_WEIGHT = 8;

interface Internals {
  jsonParser: { stack: unknown[]; push(): void; onValue(value: unknown): void };
}

export class JsonLdReader implements Reader {
  private readonly parser: JsonLdParser;
  private readonly text = new Utf8Text();
  private readonly isStreaming: boolean;
  private readonly failure: Promise<never>;
  private fail!: (error: unknown) => void;
  private refusedContext?: string;
  private heldBytes = 0;
  private state: 'empty' | 'open' | 'closed' = 'empty';

  constructor(private readonly context: ReaderContext) {
    this.isStreaming = /profile=.*json-ld#streaming/.test(context.mediaType ?? '');
    this.parser = new JsonLdParser({
      baseIRI: context.base ?? NO_BASE,
      dataFactory: factoryFor(context),
      streamingProfile: this.isStreaming,
      rdfstar: false,
      documentLoader: context.allowRemoteContexts ? undefined : { load: (url) => this.refuse(url) },
    });
    this.failure = new Promise((_, reject) => (this.fail = reject));
    this.failure.catch(() => {});
    this.parser.on('error', this.fail).on('data', (quad: RDF.Quad) => this.add(quad));
    this.watchDepth();
    indexTypeJobs(this.parser);
  }

  async write(bytes: Buffer): Promise<void> {
    const { limits } = this.context;
    this.heldBytes += bytes.length * HELD_WEIGHT;
    if (this.heldBytes > limits.transactionBytes)
      throw overLimit(
        'transactionBytes',
        limits,
        `A JSON-LD document, at ${HELD_WEIGHT} times its size,`,
      );
    for (const text of this.text.read(bytes)) {
      if (text.trim() && this.state === 'empty') this.state = 'open';
      await this.settle(new Promise((resolve) => this.parser.write(text, resolve)), text);
    }
  }

  async end(): Promise<void> {
    this.text.read().next();
    if (this.state === 'open')
      throw errorAt('syntax', 'The JSON ends before it is complete', this.text.position);
    await this.settle(finished(this.parser.end()), '');
  }

  /** The parser does not notice a document that is cut short, and slows down on a deep one. */
  private watchDepth(): void {
    const json = (this.parser as unknown as Internals).jsonParser;
    const [push, onValue] = [json.push.bind(json), json.onValue.bind(json)];
    json.push = () => {
      if (json.stack.length >= DEEPEST)
        throw new SluiceError('limit', `JSON may nest ${DEEPEST} deep at most`);
      push();
    };
    json.onValue = (value) => {
      this.state = json.stack.length === 0 ? 'closed' : 'open';
      onValue(value);
    };
  }

  private add(quad: RDF.Quad): void {
    const { batcher, blankScope } = this.context;
    try {
      const { subject, predicate, object, graph } = quad;
      const named = object.termType === 'Literal' ? object.datatype : object;
      const relative = [subject, predicate, named, graph].find((t) => t.value.startsWith(NO_BASE));
      if (relative) {
        const shown = JSON.stringify(relative.value.slice(NO_BASE.length));
        throw new SluiceError(
          'syntax',
          `${shown} is a relative IRI; give a base to resolve it against`,
        );
      }
      batcher.add(quad, blankScope);
      batcher.pushed();
      if (this.isStreaming) this.heldBytes = 0;
    } catch (error) {
      this.parser.removeAllListeners('data');
      this.fail(error);
    }
  }

  private refuse(url: string): Promise<never> {
    this.refusedContext = url;
    return Promise.reject(new Error('Not allowed'));
  }

  /** Waits for the parser to get through `text`. */
  private async settle(work: Promise<unknown>, text: string): Promise<void> {
    try {
      const error = await Promise.race([this.failure, work]);
      if (error instanceof Error) throw error;
    } catch (error) {
      this.parser.removeAllListeners('data');
      throw this.explain(error, text);
    }
  }

  private explain(error: unknown, text: string): SluiceError {
    if (error instanceof SluiceError) return error;
    if (this.refusedContext !== undefined) {
      const problem = `The JSON-LD context ${this.refusedContext} is not fetched without --allow-remote-contexts`;
      return new SluiceError('unsupported', problem);
    }
    const [, problem, offset] = /^(.*) at position (\d+) in state/s.exec(messageOf(error)) ?? [];
    if (!problem) return new SluiceError('syntax', `Invalid JSON-LD: ${messageOf(error)}`);
    const before = Buffer.from(text).toString('utf8', 0, Number(offset));
    return errorAt('syntax', `${problem} in JSON`, positionAfter(before, this.text.position));
  }
}
