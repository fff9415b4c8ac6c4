/** GET requests to one URL, tried again until one is answered. */
import type { Backoff } from './backoff.js';

export class HttpClient {
  private readonly url: URL;
  private readonly credentials: Record<string, string> = {};

  constructor(
    location: string,
    readonly backoff: Backoff,
    private readonly signal: AbortSignal,
  ) {
    const url = (this.url = new URL(location));
    if (!url.username) return;
    // `fetch` refuses a URL with a password in it.
    const user = decodeURIComponent(`${url.username}:${url.password}`);
    this.credentials.authorization = `Basic ${Buffer.from(user).toString('base64')}`;
    url.username = url.password = '';
  }

  async get(given: Record<string, string>): Promise<Response> {
    const { url, backoff, signal } = this;
    for (;;) {
      try {
        const response = await fetch(url, { headers: { ...given, ...this.credentials }, signal });
        if (response.status < 400) return response;
        await response.body?.cancel();
        throw backoff.forStatus(response.status);
      } catch (error) {
        await backoff.after(error);
      }
    }
  }
}

export const bodyOf = (response: Response): AsyncIterable<Uint8Array> | Uint8Array[] =>
  (response.body as AsyncIterable<Uint8Array> | null) ?? [];
