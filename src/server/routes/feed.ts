/** `/feed`: a body of any length, committed as it is read. */
import { SluiceError } from '../../../streams/errors.js';
import type { ReadOptions } from '../../../streams/read-statements.js';
import { fromBytes } from '../../../streams/sources.js';
import type { FeedTarget } from '../../engine/feed.js';
import type { Route } from '../exchange.js';

const PARAMETERS = ['graph', 'op', 'labels', 'base'];

export const feed: Route = {
  async POST(exchange, engine) {
    const parameters = Object.fromEntries(exchange.url.searchParams);
    const unknown = Object.keys(parameters).find((name) => !PARAMETERS.includes(name));
    if (unknown)
      throw new SluiceError(
        'invalid',
        `/feed has no parameter "${unknown}"; it takes ${PARAMETERS.join(', ')}`,
      );
    const options = parameters as ReadOptions & FeedTarget;
    const receipt = await engine.feed(
      fromBytes(exchange.body, { ...options, format: exchange.mediaType }),
      options,
    );
    exchange.json(receipt, 200, { 'Sluice-Version': receipt.version });
  },
};
