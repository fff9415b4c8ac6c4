/** RDF Patch: rows that add (A) or delete (D), grouped by TX and TC, or dropped by TA. */
import { keyOf } from '../term-key.js';
import { LineReader, lineEnd } from './line-reader.js';
import { DECLINED } from './line-scanner.js';
import type { ReaderContext } from './reader.js';

const [ADD, DELETE, SPACE] = Buffer.from('AD ');
const ROW = /^(\s*)([^\s.#<"]*)(.*)$/s;
const NOTHING_MORE = /^\s*\.?\s*(#.*)?$/s;
/** Matches strings and IRIs too, so that a `<_:label>` inside a string is left alone. */
const BRACKETED_BLANK = /"(?:[^"\\]|\\.)*"|<(_:[^>]*)>/g;

export class PatchReader extends LineReader {
  private transactionLine = 0;

  constructor(context: ReaderContext) {
    // A label in a patch names the same node across the whole store.
    super(undefined, { ...context, blankScope: '' });
  }

  override end(): void {
    super.end();
    if (!this.context.batcher.inTransaction) return;
    this.line = this.transactionLine;
    throw this.syntaxError('The patch ends before this transaction is closed with TC or TA');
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
    const quads = this.parse(unbracketed, indent);
    if (quads.length === 0) throw this.syntaxError('Expected a statement', indent + 1);
    this.push(quads, remove);
  }

  private readTransactionMark(code: 'TX' | 'TC' | 'TA'): void {
    const { batcher } = this.context;
    if (batcher.inTransaction === (code === 'TX')) {
      throw this.syntaxError(code === 'TX' ? 'TX inside a transaction' : `${code} without a TX`);
    }
    if (code === 'TX') {
      this.transactionLine = this.line;
      batcher.begin();
    } else if (code === 'TC') batcher.commit();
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
