/** Draws a subscription: its stages, then a table that changes in place, or plain lines into a pipe. */
import type { DeltaEvent, Row, StageEvent, WatchEvent } from '../live/events.js';
import { HeldAnswer } from '../live/held-answer.js';
import { keyOfJson, type JsonTerm } from '../rdf/spellings.js';
import { counted, showCount, showTerm, tableLines } from './terminal.js';

const REDRAW_MS = 80;
const [GREEN, RED, PLAIN] = ['\x1b[32m', '\x1b[31m', '\x1b[0m'];
const MOST_REMOVED_SHOWN = 3;

export class WatchView {
  private readonly answer = new HeldAnswer<JsonTerm>(keyOfJson);
  private columns: string[] = [];
  private latest?: DeltaEvent<JsonTerm>;
  private version = 0;
  private linesAbove = 0;
  private linesDrawn = 0;
  private timer?: NodeJS.Timeout;

  constructor(private readonly output: NodeJS.WriteStream) {}

  show(event: WatchEvent<JsonTerm>): void {
    if (event.type === 'subscribed') this.columns = event.vars;
    if (event.type === 'stage')
      this.line(stageLine(event.stage, event.elapsedMs, describeStage(event)));
    if (event.type === 'exact')
      this.line(
        stageLine(
          'exact',
          event.elapsedMs,
          `${counted(event.count, 'row')} at version ${event.version}`,
        ),
      );
    if (!this.output.isTTY) return this.log(event);
    if (event.type === 'delta') this.latest = event;
    if ('version' in event) this.version = event.version;
    if (this.answer.apply(event)) this.timer ??= setTimeout(() => this.draw(), REDRAW_MS);
  }

  private log(event: WatchEvent<JsonTerm>): void {
    const list = (mark: string, rows: Row<JsonTerm>[]): void => {
      for (const row of rows)
        this.line(`${mark} ${this.columns.map((name) => showTerm(row[name])).join('\t')}`);
    };
    if (event.type === 'rows') list(' ', event.rows);
    if (event.type !== 'delta') return;
    this.line(`delta to version ${event.version}`);
    list('-', event.removed);
    list('+', event.added);
  }

  private line(text: string): void {
    this.output.write(`${text}\n`);
    this.linesAbove++;
  }

  private draw(): void {
    const { output, latest } = this;
    const { rows } = this.answer;
    const added = new Set(latest?.added);
    const removed = latest?.removed.slice(0, MOST_REMOVED_SHOWN) ?? [];
    const room = Math.max(3, (output.rows || 24) - this.linesAbove - MOST_REMOVED_SHOWN - 6);
    // With no order, new rows come last, and are the ones to see.
    const shown = latest && !latest.addedAt ? rows.slice(-room) : rows.slice(0, room);
    const fit = (text: string): string => [...text].slice(0, (output.columns || 80) - 3).join('');
    const table = tableLines(this.columns, [...shown, ...removed]).map((text, line) => {
      if (line - 2 >= shown.length) return `${RED}- ${fit(text)}${PLAIN}`;
      return added.has(shown[line - 2]) ? `${GREEN}+ ${fit(text)}${PLAIN}` : `  ${fit(text)}`;
    });
    const hidden =
      rows.length > shown.length ? `, ${showCount(rows.length - shown.length)} not shown` : '';
    const lines = [
      '',
      ...table,
      '',
      fit(`${counted(rows.length, 'row')} at version ${this.version}${hidden}. Ctrl-C stops.`),
    ];
    // Long lines are cut by the terminal too, since wide characters take more room than they count.
    output.write(
      `${this.linesDrawn > 0 ? `\x1b[${this.linesDrawn}F` : ''}\x1b[J\x1b[?7l${lines.join('\n')}\x1b[?7h\n`,
    );
    this.linesDrawn = lines.length;
    this.timer = undefined;
  }
}

function stageLine(name: string, elapsedMs: number, findings: string): string {
  return `${name.padEnd(13)}${elapsedMs.toFixed(1).padStart(8)} ms   ${findings}`;
}

function describeStage({ candidates, estimate }: StageEvent<JsonTerm>): string {
  const counts = Object.entries(candidates).map(
    ([name, { count }]) => `?${name} ${showCount(count)}`,
  );
  return counts.length > 0 ? counts.join('   ') : `about ${counted(estimate.rows, 'row')}`;
}
