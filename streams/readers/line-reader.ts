/** N-Triples and N-Quads: one statement a line. RDF Patch builds on this. */
import type { Quad } from 'n3';
import { errorAt, type SluiceError } from '../errors.js';
import { DECLINED, LineScanner } from './line-scanner.js';
import { createN3Parser, type N3Parser } from './n3-parser.js';
import type { Reader, ReaderContext } from './reader.js';
import { encodingError, validLength } from './utf8.js';

const LF = 0x0a;
const CR = 0x0d;

export class LineReader implements Reader {
  protected readonly scanner: LineScanner;
  protected readonly n3: N3Parser;
  protected line = 1;
  private unfinished: Buffer[] = [];

  constructor(
    grammar: 'n-triples' | 'n-quads' | undefined,
    protected readonly context: ReaderContext,
  ) {
    this.scanner = new LineScanner(context.blankScope, grammar !== 'n-triples');
    this.n3 = createN3Parser(grammar, context.base);
  }

  write(chunk: Buffer): void {
    // A CR in last place may be half of a CRLF, so it waits for the next chunk.
    const lastLf = chunk.lastIndexOf(LF);
    const cut = (lastLf >= 0 ? lastLf : chunk.subarray(0, -1).lastIndexOf(CR)) + 1;
    if (cut > 0) {
      // Only the line that spans two chunks is copied.
      const firstEnd = this.unfinished.length === 0 ? 0 : chunk.indexOf(LF) + 1 || cut;
      this.readLines(Buffer.concat([...this.unfinished.splice(0), chunk.subarray(0, firstEnd)]));
      this.readLines(chunk.subarray(firstEnd, cut));
    }
    if (cut < chunk.length) this.unfinished.push(chunk.subarray(cut));
  }

  end(): void {
    this.write(Buffer.of(LF));
  }

  /** Reads the line at `start` and gives the position of its line break. */
  protected readLine(bytes: Buffer, start: number): number {
    const { batcher } = this.context;
    const scanned = this.scanner.scan(start, batcher.builder, false);
    if (scanned !== DECLINED) {
      batcher.pushed();
      return scanned;
    }
    const end = lineEnd(bytes, start);
    this.push(this.parse(bytes.toString('utf8', start, end)), false);
    return end;
  }

  /** The statements in `text`, which starts `indent` characters into the line. */
  protected parse(text: string, indent = 0): Quad[] {
    try {
      return this.n3.parser.parse(text);
    } catch (error) {
      const { problem, at } = this.n3.explain(error);
      throw this.syntaxError(problem, at.column + indent);
    }
  }

  protected push(quads: Quad[], remove: boolean): void {
    const { batcher, blankScope } = this.context;
    for (const quad of quads) {
      try {
        batcher.builder.pushQuad(quad, blankScope, remove);
      } catch (error) {
        throw this.syntaxError(this.n3.explain(error).problem);
      }
      batcher.pushed();
    }
  }

  protected syntaxError(problem: string, column = 1): SluiceError {
    return errorAt('syntax', problem, { line: this.line, column });
  }

  private readLines(bytes: Buffer): void {
    const valid = validLength(bytes);
    const good = bytes.subarray(0, valid);
    const stop =
      valid === bytes.length ? valid : Math.max(good.lastIndexOf(LF), good.lastIndexOf(CR)) + 1;
    this.scanner.load(bytes);
    for (let at = 0; at < stop; this.line++) {
      if (bytes[at] !== LF && bytes[at] !== CR) at = this.readLine(bytes, at);
      at += bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1;
    }
    if (valid < bytes.length) {
      const column = bytes.toString('utf8', stop, valid).length + 1;
      throw encodingError(bytes[valid], { line: this.line, column });
    }
  }
}

export function lineEnd(bytes: Buffer, start: number): number {
  let at = start;
  while (bytes[at] !== LF && bytes[at] !== CR) at++;
  return at;
}
