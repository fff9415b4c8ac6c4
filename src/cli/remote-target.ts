import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import { json, text } from 'node:stream/consumers';
import { messageOf, SluiceError } from '../../streams/errors.js';
import { formatNamed, mediaTypeOf } from '../../streams/formats.js';
import { errorFrom, type ErrorBody } from '../protocol/messages.js';
import type { ResultFormat } from '../sparql/results/formats.js';
import type { Receipt } from '../store/version.js';
import type { ReadText, Target } from './target.js';

export function unreachable(server: URL, error: unknown): SluiceError {
  const refused = (error as NodeJS.ErrnoException).code === 'ECONNREFUSED';
  const problem = refused
    ? `No server is running at ${server.origin}. Start one with "sluice serve", or name another with --server.`
    : `The connection to ${server.origin} failed: ${messageOf(error)}`;
  return new SluiceError('connection', problem);
}

/** A server, over HTTP. */
export class RemoteTarget implements Target {
  constructor(
    private readonly server: URL,
    private readonly token?: string,
  ) {}

  async feed(...[bytes, { format, ...options }]: Parameters<Target['feed']>): Promise<Receipt> {
    const given = Object.entries(options).filter(
      (entry): entry is [string, string] => typeof entry[1] === 'string',
    );
    const headers = {
      'content-type':
        format === undefined ? 'application/octet-stream' : mediaTypeOf(formatNamed(format)),
    };
    return (await json(
      await this.send(`feed?${new URLSearchParams(given).toString()}`, headers, bytes),
    )) as Receipt;
  }

  async query(query: string, format: ResultFormat, read: ReadText): Promise<void> {
    const headers = { 'content-type': 'application/sparql-query', accept: format.mediaTypes[0] };
    await read(await this.send('sparql', headers, [query]));
  }

  async update(update: string): Promise<Receipt> {
    return (await json(
      await this.send('sparql', { 'content-type': 'application/sparql-update' }, [update]),
    )) as Receipt;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** By `node:http`, since `fetch` keeps a streamed body in memory and gives up on a slow answer. */
  async send(
    path: string,
    headers: OutgoingHttpHeaders,
    body?: Iterable<string> | AsyncIterable<Uint8Array>,
  ): Promise<IncomingMessage> {
    const { server, token } = this;
    const open = server.protocol === 'https:' ? httpsRequest : httpRequest;
    const request = open(new URL(path, server), {
      method: body ? 'POST' : 'GET',
      headers: token ? { ...headers, authorization: `Bearer ${token}` } : headers,
      agent: false,
    });
    const source = Readable.from(body ?? [], { objectMode: false });
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request.on('response', resolve).on('error', (error) => reject(unreachable(server, error)));
        source.on('error', reject).pipe(request);
      });
      if (response.statusCode! < 300) return response;
      const report = await text(response);
      if (report.startsWith('{"error"'))
        throw errorFrom((JSON.parse(report) as { error: ErrorBody }).error);
      throw new SluiceError(
        'connection',
        `${server.origin} answered with status ${response.statusCode}; is it a Sluice server?`,
      );
    } catch (error) {
      source.destroy();
      request.destroy();
      throw error;
    }
  }
}
