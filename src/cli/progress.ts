import { printable } from './terminal.js';

const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error: rewritten on a terminal, and otherwise repeated now and then. */
export class Progress {
  private shownAt = performance.now();
  private isOnScreen = false;

  constructor(private readonly name: string) {}

  show(text: string): void {
    const { stderr } = process;
    if (performance.now() - this.shownAt < (stderr.isTTY ? 100 : 5000)) return;
    this.shownAt = performance.now();
    this.isOnScreen = stderr.isTTY;
    const line = `${printable(this.name)}: ${text}`;
    stderr.write(stderr.isTTY ? CLEAR_LINE + line : `${line}\n`);
  }

  clear(): void {
    if (this.isOnScreen) process.stderr.write(CLEAR_LINE);
  }
}

/** A line of its own, even while progress is being shown. */
export function notify(message: string): void {
  console.error((process.stderr.isTTY ? CLEAR_LINE : '') + printable(message));
}
