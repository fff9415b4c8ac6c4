/** RDF Patch: rows that add (A) or delete (D), grouped by TX and TC, or dropped by TA. */
import type { SluiceError } from '../errors.js';
import { keyOf } from '../term-key.js';
import { lineEnd } from './line-reader.js';
import { DECLINED } from './line-scanner.js';
import { QuadLineReader } from './quad-line-reader.js';
import type { ReaderContext } from './reader.js';

const [ADD, DELETE, SPACE] = Buffer.from('AD ');
const ROW = /^(\s*)([^\s.#<"]*)(.*)$/s;
const NOTHING_MORE = /^\s*(\.\s*)?(#.*)?$/s;
/** Matches strings and IRIs too, so that a `<_:label>` inside a string is left alone. */
const BRACKETED_BLANK = /"[^"\\]*(?:\\.[^"\\]*)*"?|<(_:[^<>]*)>/g;

export class PatchReader extends QuadLineReader {
  private transactionLine = 0;
  /** A transaction with a skipped row is dropped whole. */
  private isSpoiled = false;

  constructor(context: ReaderContext) {
    // A label in a patch names the same node across the whole store.
    super(undefined, { ...context, blankScope: '' });
  }

  override end(): void {
    super.end();
    if (!this.context.batcher.inTransaction) return;
    this.line = this.transactionLine;
    this.reject(this.syntaxError('The patch ends before this transaction is closed with TC or TA'));
    this.context.batcher.abort();
  }

  protected override reject(error: SluiceError): void {
    const { batcher, onInvalid } = this.context;
    if (onInvalid && batcher.inTransaction) {
      batcher.discard();
      this.isSpoiled = true;
      error.message += `; the transaction of line ${this.transactionLine} is left out`;
    }
    super.reject(error);
  }

  protected override readLine(bytes: Buffer, start: number): number {
    const { batcher } = this.context;
    const code = bytes[start];
    if ((code === ADD || code === DELETE) && bytes[start + 1] === SPACE) {
      const scanned = this.scanner.scan(start + 2, batcher.builder, code === DELETE);
      if (scanned !== DECLINED) {
        batcher.pushed();
        return scanned;
      }
    }
    const end = lineEnd(bytes, start);
    this.readRow(bytes.toString('utf8', start, end));
    return end;
  }

  private readRow(row: string): void {
    const [, margin, code, rest] = ROW.exec(row)!;
    const indent = margin.length + code.length;
    switch (code) {
      case 'A':
      case 'D':
        return this.readChange(rest, indent, code === 'D');
      case 'TX':
      case 'TC':
      case 'TA':
        if (!NOTHING_MORE.test(rest)) throw this.syntaxError(`${code} takes no terms`, indent + 1);
        return this.readTransactionMark(code);
      case 'H':
        return this.readHeader(rest, indent);
      case 'PA':
      case 'PD':
        // These edit the target's table of prefixes, and Sluice stores none.
        return;
      default:
        if (code === '' && NOTHING_MORE.test(rest)) return;
        throw this.syntaxError(
          'A patch row starts with A, D, TX, TC, TA, H, PA or PD',
          margin.length + 1,
        );
    }
  }

  private readChange(terms: string, indent: number, remove: boolean): void {
    const unbracketed = terms.replace(BRACKETED_BLANK, (match, label?: string) =>
      label ? ` ${label} ` : match,
    );
    if (this.readText(unbracketed, indent, remove) === 0)
      throw this.syntaxError('Expected a statement', indent + 1);
  }

  private readTransactionMark(code: 'TX' | 'TC' | 'TA'): void {
    const { batcher } = this.context;
    if (code === 'TX') {
      if (batcher.inTransaction) this.reject(this.syntaxError('TX inside a transaction'));
      this.transactionLine = this.line;
      this.isSpoiled = false;
      batcher.begin();
    } else if (!batcher.inTransaction) throw this.syntaxError(`${code} without a TX`);
    else if (code === 'TC' && !this.isSpoiled) batcher.commit();
    else batcher.abort();
  }

  private readHeader(text: string, indent: number): void {
    const [head, name] = /^\s+([^\s<"]+)/.exec(text) ?? [];
    const frame = '<a:> <a:> ';
    const quads = head
      ? this.parse(frame + text.slice(head.length), indent + head.length - frame.length)
      : [];
    if (quads.length !== 1) throw this.syntaxError('A header is H, a name and one term');
    this.context.batcher.setHeader(name, keyOf(quads[0].object));
  }
}
