/** The exact answer of one query, kept current: a table, a chart and downloads. */
import type * as RDF from '@rdfjs/types';
import type { WatchEvent } from '../../src/client/index.js';
import type { DeltaEvent } from '../../src/live/events.js';
import type { Query } from '../../src/sparql/algebra.js';
import { byId, oncePerFrame } from '../dom.js';
import { counted, showCount, type Names } from '../wording.js';
import { Chart } from './chart.js';
import { downloadButtons } from './downloads.js';
import { MarkedRows } from './marked-rows.js';
import { Table } from './table.js';

const FADE_EVERY_MS = 300;

export class AnswerView {
  rows: MarkedRows;
  private readonly table: Table;
  private readonly chart: Chart;
  private readonly fading: ReturnType<typeof setInterval>;
  private parts: DeltaEvent<RDF.Term>[] = [];
  /** Where the answer stands. Nothing until it is exact. */
  private standing?: string;
  private closed = false;
  private readonly invalidate = oncePerFrame(() => this.closed || this.draw());
  private readonly resizing = new ResizeObserver(this.invalidate);

  constructor(
    private readonly query: Query,
    names: Names,
  ) {
    const { columns, form } = query;
    this.rows = new MarkedRows(columns);
    this.table = new Table(byId('rows'), columns, names);
    this.chart = new Chart(names);
    this.fading = setInterval(
      () => this.rows.fade(performance.now()) && this.invalidate(),
      FADE_EVERY_MS,
    );
    const triples = form === 'construct' || form === 'describe';
    byId('downloads').replaceChildren(...downloadButtons(columns, triples, () => this.rows.rows()));
    byId('rows').onscroll = this.invalidate;
    this.resizing.observe(byId('rows'));
  }

  show(event: WatchEvent<RDF.Term>): void {
    if (event.type === 'reset')
      [this.rows, this.parts, this.standing] = [new MarkedRows(this.query.columns), [], undefined];
    if (event.type === 'rows') this.rows.append(event.rows);
    if (event.type === 'exact') this.standing = `at version ${showCount(event.version)}`;
    if (event.type === 'delta' && this.parts.push(event) && !event.more) {
      this.change(this.parts.splice(0));
      const time = (iso: string): string => iso.replace('T', ' ').replace(/\.\d+Z|Z/, '');
      this.standing = event.window
        ? `in the window from ${time(event.window.start)} to ${time(event.window.end)} UTC`
        : `at version ${showCount(event.version)}`;
    }
    this.invalidate();
  }

  close(): void {
    this.closed = true;
    clearInterval(this.fading);
    this.resizing.disconnect();
  }

  /** A registered stream's moves are no changes to an answer, so each takes the last one's place. */
  private change(parts: DeltaEvent<RDF.Term>[]): void {
    if (!this.query.registration) return this.rows.change(parts, performance.now());
    this.rows = new MarkedRows(this.query.columns);
    for (const { added, removed } of parts) this.rows.append([...added, ...removed]);
  }

  private draw(): void {
    const { rows, standing } = this;
    const none =
      this.query.form === 'ask'
        ? 'No: the pattern has no match yet.'
        : 'Nothing matches yet. Rows appear here as the data changes.';
    const chart = this.chart.of(rows);
    byId('chart').replaceChildren(...chart);
    byId('chart').hidden = chart.length === 0;
    this.table.draw(rows, standing ? none : 'The exact answer comes after the stages.');
    byId('downloads').hidden = !standing;
    byId('answer-note').textContent =
      standing || rows.size > 0 ? `${counted(rows.size, 'row')} ${standing ?? 'so far'}` : '';
  }
}
