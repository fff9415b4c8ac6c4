/** Structured logs: one JSON object a line. Tokens, queries and data are never among the fields. */
import { escapeCharacter } from '../rdf/spellings.js';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** So that a stranger's requests cannot fill a disk. At level `debug` all lines are written. */
const LINES_A_MINUTE = 10;

export class Log {
  private readonly recent = new Map<string, { since: number; lines: number }>();

  constructor(
    private readonly level: LogLevel = 'silent',
    private readonly output: (line: string) => void = (line) => console.error(line),
  ) {}

  get isVerbose(): boolean {
    return this.level === 'debug';
  }

  write(level: Exclude<LogLevel, 'silent'>, event: string, fields?: Record<string, unknown>): void {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(this.level)) return;
    const now = Date.now();
    let recent = this.recent.get(event);
    let skipped: number | undefined;
    if (!recent || now - recent.since > 60_000) {
      if (recent && recent.lines > LINES_A_MINUTE) skipped = recent.lines - LINES_A_MINUTE;
      this.recent.set(event, (recent = { since: now, lines: 0 }));
    }
    if (!this.isVerbose && ++recent.lines > LINES_A_MINUTE) return;
    const line = JSON.stringify({
      time: new Date(now).toISOString(),
      level,
      event,
      ...fields,
      skipped,
    });
    // JSON leaves these as they are, and a terminal may act on them.
    this.output(line.replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escapeCharacter));
  }
}
