/** Text for a terminal. Nothing from the data can act as an escape sequence. */
import { once } from 'node:events';
import { escapeCharacter, keyOfJson, toNTriples, type JsonTerm } from '../rdf/spellings.js';
import { BARE_LITERAL } from '../sparql/results/formats.js';

export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escapeCharacter);
}

export function showTerm(term: JsonTerm | undefined): string {
  if (!term) return '';
  const key = keyOfJson(term);
  return printable(BARE_LITERAL.exec(key)?.[1] ?? toNTriples(key));
}

export const showCount = (count: number): string => count.toLocaleString('en-US');

export const counted = (count: number, noun: string): string =>
  `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A heading, a rule, and one line for each row. */
export function tableLines(columns: string[], rows: Record<string, JsonTerm>[]): string[] {
  const cells = [
    columns.map((name) => `?${name}`),
    ...rows.map((row) =>
      columns.map((name) => showTerm(Object.hasOwn(row, name) ? row[name] : undefined)),
    ),
  ];
  const widths = columns.map((_, i) =>
    cells.reduce((widest, line) => Math.max(widest, Math.min(line[i].length, 80)), 0),
  );
  cells.splice(
    1,
    0,
    widths.map((width) => '─'.repeat(width)),
  );
  return cells.map((line) =>
    line
      .map((cell, i) => cell.padEnd(widths[i]))
      .join('  ')
      .trimEnd(),
  );
}

export async function print(pieces: AsyncIterable<string | Uint8Array>): Promise<void> {
  for await (const piece of pieces)
    if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
}

/** Resolves at the first Ctrl-C or SIGTERM. A second one ends the process at once. */
export function interruption(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
