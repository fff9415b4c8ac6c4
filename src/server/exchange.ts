/** One HTTP request and its response. */
import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { asSluiceError, SluiceError, type ErrorCode } from '../../streams/errors.js';
import { gunzipIfNeeded } from '../../streams/gunzip.js';
import type { Engine } from '../engine/engine.js';
import { errorBody } from '../protocol/messages.js';

export type Handler = (exchange: Exchange, engine: Engine) => void | Promise<void>;
/** By method. GET serves HEAD too. */
export type Route = Partial<Record<string, Handler>>;

const STATUSES: Record<ErrorCode | 'unauthorized' | 'forbidden', number> = {
  syntax: 400,
  encoding: 400,
  invalid: 400,
  unsupported: 400,
  source: 400,
  cancelled: 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  limit: 413,
  'unknown-format': 415,
  internal: 500,
  damaged: 500,
  connection: 503,
  closed: 503,
  locked: 503,
  storage: 507,
};

/** An error whose status does not follow from its code. */
export class HttpError extends SluiceError {
  constructor(
    readonly status: number,
    code: ErrorCode,
    message: string,
  ) {
    super(code, message);
  }
}

export class Exchange {
  readonly url: URL;
  private readonly leaving = new AbortController();

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
  ) {
    const origin = URL.canParse(`http://${request.headers.host}`)
      ? `http://${request.headers.host}`
      : 'http://localhost';
    this.url = new URL(origin);
    const [path, ...query] = request.url!.split('?');
    this.url.pathname = path;
    this.url.search = query.join('?');
    response.once('close', () => response.writableFinished || this.leaving.abort());
  }

  /** Fires when the client leaves before its answer is complete. */
  get signal(): AbortSignal {
    return this.leaving.signal;
  }

  /** Of the body, without parameters. */
  get mediaType(): string {
    return (this.request.headers['content-type'] ?? '').split(';')[0].trim().toLowerCase();
  }

  /** Giving up on it leaves the socket open, so that an error can still be sent. */
  get body(): AsyncIterable<Buffer> {
    return this.request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
  }

  parameter(name: string): string | undefined {
    return this.url.searchParams.get(name) ?? undefined;
  }

  async text(): Promise<string> {
    const charset =
      /charset="?([^";\s]+)/i.exec(this.request.headers['content-type'] ?? '')?.[1] ?? 'utf-8';
    if (!/^(utf-?8|us-ascii)$/i.test(charset))
      throw new SluiceError('unknown-format', `The body must be in UTF-8, not ${charset}`);
    const chunks: Buffer[] = [];
    for await (const chunk of gunzipIfNeeded(this.body)) chunks.push(chunk);
    try {
      return new TextDecoder('utf-8', { fatal: true }).decode(Buffer.concat(chunks));
    } catch {
      throw new SluiceError('encoding', 'The body is not valid UTF-8');
    }
  }

  json(value: unknown, status = 200, headers?: OutgoingHttpHeaders): void {
    this.whole(`${JSON.stringify(value)}\n`, 'application/json', status, headers);
  }

  whole(text: string, mediaType: string, status = 200, headers?: OutgoingHttpHeaders): void {
    const length = Buffer.byteLength(text);
    this.response
      .writeHead(status, { ...contentHeaders(mediaType), 'Content-Length': length, ...headers })
      .end(text);
  }

  /** Sends the pieces no faster than the client reads them. An answer of one piece is one write. */
  async stream(
    pieces: AsyncIterable<string>,
    mediaType: string,
    headers?: OutgoingHttpHeaders,
  ): Promise<void> {
    const { response, signal } = this;
    let held: string | undefined;
    for await (const piece of pieces) {
      if (held !== undefined) {
        if (!response.headersSent)
          response.writeHead(200, { ...contentHeaders(mediaType), ...headers });
        if (!response.write(held)) await once(response, 'drain', { signal });
      }
      held = piece;
    }
    if (response.headersSent) response.end(held);
    else this.whole(held ?? '', mediaType, 200, headers);
  }

  fail(error: unknown): void {
    // Cutting the connection is the only way left to say that the answer is not whole.
    if (this.response.headersSent) return void this.response.destroy();
    const status = error instanceof HttpError ? error.status : STATUSES[asSluiceError(error).code];
    const body = errorBody(error);
    this.request.resume();
    this.json({ error: body, committed: body.committed }, status);
  }
}

function contentHeaders(mediaType: string): OutgoingHttpHeaders {
  const type = mediaType.startsWith('text/') ? `${mediaType}; charset=utf-8` : mediaType;
  return { 'Content-Type': type, 'X-Content-Type-Options': 'nosniff' };
}
