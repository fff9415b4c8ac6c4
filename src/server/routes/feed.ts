/** `/feed`: a body of any length, committed as it is read. */
import { SluiceError } from '../../../streams/errors.js';
import type { ReadOptions } from '../../../streams/read-statements.js';
import { fromBytes } from '../../../streams/sources.js';
import type { FeedTarget } from '../../engine/feed.js';
import { errorBody, type ErrorBody } from '../../protocol/messages.js';
import type { Route } from '../exchange.js';

const PARAMETERS = [
  'graph',
  'stream',
  'time',
  'op',
  'labels',
  'base',
  'encoding',
  'name',
  'invalid',
];
const MOST_FAULTS_LISTED = 100;

export const feed: Route = {
  async POST(exchange, engine) {
    const { invalid, ...options } = parametersOf(exchange.url);
    const skips = { skipped: 0, faults: [] as ErrorBody[] };
    const skip = (error: SluiceError): void => {
      if (skips.skipped++ < MOST_FAULTS_LISTED) skips.faults.push(errorBody(error));
    };
    const source = fromBytes(exchange.body, {
      ...options,
      format: exchange.request.headers['content-type'],
      limits: exchange.limits,
      onInvalid: invalid ? skip : undefined,
    });
    const receipt = await engine.feed(source, options);
    exchange.json({ ...receipt, ...(invalid && skips) }, 200, {
      'Sluice-Version': receipt.version,
    });
  },
};

function parametersOf({ searchParams }: URL): ReadOptions & FeedTarget & { invalid?: string } {
  const parameters = Object.fromEntries(searchParams);
  const unknown = Object.keys(parameters).find((name) => !PARAMETERS.includes(name));
  if (unknown !== undefined) {
    const known = PARAMETERS.join(', ');
    throw new SluiceError('invalid', `/feed has no parameter "${unknown}"; it takes ${known}`);
  }
  if ((parameters.invalid ?? 'skip') !== 'skip')
    throw new SluiceError('invalid', 'The parameter "invalid" can only be "skip"');
  // The plus of a time zone, left unescaped in a URL, arrives as a space.
  parameters.time &&= parameters.time.replace(/ (?=\d\d:\d\d$)/, '+');
  return parameters;
}
