/**
 * One pass over a file, which can go on from a bookmark.
 *
 * A byte offset would lose the prefixes, the encoding and the line numbers. So the file is read
 * again from its start, and if it still begins with the same bytes, the statements already
 * committed are passed over.
 */
import { createHash } from 'node:crypto';
import { open, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { newBlankScope } from '../blank-nodes.js';
import type { Resumption } from '../read-statements.js';
import { CHUNK_BYTES, optionsForFile, readDocument, unreadable } from '../sources.js';
import { Bookmark } from './bookmarks.js';
import { labelled, type Document } from './documents.js';
import type { SourceOptions } from './options.js';

interface Place extends Resumption {
  /** How many bytes had been read, and their digest. */
  length: number;
  digest: string;
}

const REMEMBERED_BYTES = 256;

export class FileReading {
  length = 0;
  /** The last bytes read. */
  tail: Buffer = Buffer.alloc(0);
  private readonly hash = createHash('sha1');
  private readonly bookmark: Bookmark<Place>;

  private constructor(
    readonly path: string,
    readonly handle: FileHandle,
    private readonly options: SourceOptions,
  ) {
    this.bookmark = new Bookmark(resolve(path), options);
  }

  static async open(path: string, options: SourceOptions): Promise<FileReading> {
    const handle = await open(path).catch((error) => Promise.reject(unreadable(path, error)));
    return new FileReading(path, handle, options);
  }

  async document(read: (signal: AbortSignal) => AsyncIterable<Buffer>): Promise<Document> {
    const resume = (await this.resumption()) ?? { scope: newBlankScope(), statements: 0 };
    const options = { ...optionsForFile(this.path, this.options), resume };
    let { statements } = resume;
    return {
      batches: labelled(this.path, options, (given) => readDocument(read, given)),
      onCommit: ({ size }) => {
        const digest = this.hash.copy().digest('hex');
        statements += size;
        this.bookmark.save({ scope: resume.scope, statements, length: this.length, digest });
      },
    };
  }

  /** The bytes from where it last stopped to the present end. */
  async *rest(): AsyncGenerator<Buffer> {
    for await (const bytes of this.between(this.length, (await this.handle.stat()).size)) {
      this.length += bytes.length;
      this.hash.update(bytes);
      const tail = Buffer.concat([this.tail, bytes.subarray(-REMEMBERED_BYTES)]);
      this.tail = tail.subarray(-REMEMBERED_BYTES);
      yield bytes;
    }
  }

  /** Whether what was read is gone, even if the file has since grown past it. */
  async wasTruncated(): Promise<boolean> {
    const { tail, length } = this;
    const now = await this.read(length - tail.length, length);
    return !now.equals(tail);
  }

  forget(): void {
    this.bookmark.save(undefined);
  }

  private async resumption(): Promise<Resumption | undefined> {
    const place = this.bookmark.load();
    if (!place) return undefined;
    const hash = createHash('sha1');
    for await (const bytes of this.between(0, place.length)) hash.update(bytes);
    return hash.digest('hex') === place.digest ? place : undefined;
  }

  private async *between(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end;) {
      const bytes = await this.read(at, Math.min(end, at + CHUNK_BYTES));
      if (bytes.length === 0) return;
      at += bytes.length;
      yield bytes;
    }
  }

  private async read(start: number, end: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(end - start);
    const { bytesRead } = await this.handle
      .read(buffer, 0, buffer.length, start)
      .catch((error) => Promise.reject(unreadable(this.path, error)));
    return buffer.subarray(0, bytesRead);
  }
}

/** The file as it is now. */
export async function* readOnce(path: string, options: SourceOptions): AsyncGenerator<Document> {
  const file = await FileReading.open(path, options);
  try {
    yield await file.document(() => file.rest());
  } finally {
    await file.handle.close();
  }
}
