/** How far each source is committed. A bookmark that is lost costs repeats, never statements. */
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SluiceError } from '../errors.js';
import type { SourceOptions } from './options.js';

export const digestOf = (...parts: string[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex');

export class Bookmark<T> {
  private readonly name: string;
  private readonly folder?: string;
  private readonly memory: Map<string, unknown>;

  constructor(source: string, { bookmarks, consumer = '', memory }: SourceOptions) {
    this.name = `${digestOf(source, consumer).slice(0, 32)}.json`;
    this.folder = bookmarks;
    this.memory = memory ?? new Map<string, unknown>();
  }

  load(): T | undefined {
    if (this.folder === undefined) return this.memory.get(this.name) as T | undefined;
    try {
      return (JSON.parse(readFileSync(join(this.folder, this.name), 'utf8')) as T) ?? undefined;
    } catch {
      return undefined;
    }
  }

  /** Synchronous, so that a process that stops right after a commit has noted it. */
  save(place: T | undefined): void {
    if (this.folder === undefined) return void this.memory.set(this.name, place);
    const path = join(this.folder, this.name);
    try {
      mkdirSync(this.folder, { recursive: true });
      writeFileSync(`${path}.new`, JSON.stringify(place ?? null));
      renameSync(`${path}.new`, path);
    } catch (error) {
      throw new SluiceError('storage', `Cannot keep a bookmark: ${messageOf(error)}`);
    }
  }
}
