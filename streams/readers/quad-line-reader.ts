/** N-Triples and N-Quads: one statement a line. RDF Patch builds on this. */
import type { Quad } from 'n3';
import { locate } from '../errors.js';
import { lineEnd, LineReader } from './line-reader.js';
import { DECLINED, LineScanner } from './line-scanner.js';
import { N3Parser } from './n3-parser.js';
import type { ReaderContext } from './reader.js';

export class QuadLineReader extends LineReader {
  protected readonly scanner: LineScanner;
  private readonly n3: N3Parser;

  constructor(grammar: 'n-triples' | 'n-quads' | undefined, context: ReaderContext) {
    super(context);
    const { blankScope, limits } = context;
    this.scanner = new LineScanner(blankScope, grammar !== 'n-triples', limits.literalBytes);
    this.n3 = new N3Parser(grammar, context);
  }

  protected override readLines(bytes: Buffer): void {
    this.scanner.load(bytes);
    super.readLines(bytes);
  }

  protected readLine(bytes: Buffer, start: number): number {
    const { batcher } = this.context;
    const scanned = this.scanner.scan(start, batcher.builder, false);
    if (scanned !== DECLINED) {
      batcher.pushed();
      return scanned;
    }
    const end = lineEnd(bytes, start);
    this.readText(bytes.toString('utf8', start, end), 0, false);
    return end;
  }

  /** The statements in `text`, which starts `indent` characters into the line. */
  protected parse(text: string, indent: number): Quad[] {
    try {
      return this.n3.parse(text);
    } catch (error) {
      const { cause, at } = this.n3.explain(error);
      throw locate(cause, { line: this.line, column: at.column + indent });
    }
  }

  /** Adds all the statements of `text` or none, and counts them. */
  protected readText(text: string, indent: number, remove: boolean): number {
    const { batcher, blankScope } = this.context;
    const quads = this.parse(text, indent);
    batcher.hold();
    try {
      for (const quad of quads) batcher.add(quad, blankScope, remove);
    } catch (error) {
      batcher.dropHeld();
      const relative = text.search(/<(?![a-z][a-z0-9+.-]*:|[<(])/i);
      throw locate(error, { line: this.line, column: indent + Math.max(relative, 0) + 1 });
    }
    batcher.release();
    return quads.length;
  }
}
