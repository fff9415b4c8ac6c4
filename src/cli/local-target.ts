import { fromBytes } from '../../streams/sources.js';
import { Engine, type Answer, type OpenOptions } from '../engine/engine.js';
import { parseQuery, parseUpdate } from '../sparql/parse.js';
import { checkFormat, type ResultFormat } from '../sparql/results/formats.js';
import type { Receipt } from '../store/version.js';
import type { ReadText, Target } from './target.js';

/** A store in this process. */
export class LocalTarget implements Target {
  constructor(private readonly engine: Engine) {}

  static async open(options: OpenOptions): Promise<LocalTarget> {
    return new LocalTarget(await Engine.open(options));
  }

  feed(...[bytes, options]: Parameters<Target['feed']>): Promise<Receipt> {
    return this.engine.feed(fromBytes(bytes, options), options);
  }

  feedBatches(...[source, options]: Parameters<Engine['feed']>): Promise<Receipt> {
    return this.engine.feed(source, options);
  }

  query(text: string, format: ResultFormat, read: ReadText): Promise<void> {
    const query = parseQuery(text);
    checkFormat(format, query.form);
    return this.engine.answer(query, this.writing(format, read));
  }

  update(text: string): Promise<Receipt> {
    return this.engine.update(parseUpdate(text));
  }

  close(): Promise<void> {
    return this.engine.close();
  }

  private writing(format: ResultFormat, read: ReadText): (answer: Answer) => Promise<void> {
    return (answer) => read(this.engine.results.write(answer, answer.batches, format));
  }
}
