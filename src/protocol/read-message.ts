/** Checks the shape of what a client sends. The values are checked by those who use them. */
import { messageOf, SluiceError } from '../../streams/errors.js';
import type { ClientMessage, MessageId } from './messages.js';

/** The type of each field; `?` marks those that may be left out. */
const FIELDS: Record<ClientMessage['type'], Record<string, string>> = {
  subscribe: { query: 'string', base: 'string?', stages: 'any?', preview: 'number?' },
  unsubscribe: {},
  feed: {
    format: 'string',
    data: 'string',
    graph: 'string?',
    op: 'string?',
    labels: 'string?',
    base: 'string?',
  },
  update: { update: 'string', base: 'string?' },
  sync: {},
};

const invalid = (problem: string): SluiceError => new SluiceError('invalid', problem);

export function parseFrame(text: string): Record<string, unknown> {
  let frame: unknown;
  try {
    frame = JSON.parse(text);
  } catch (error) {
    throw new SluiceError('syntax', `A message must be JSON: ${messageOf(error)}`);
  }
  if (typeof frame !== 'object' || frame === null || Array.isArray(frame))
    throw invalid('A message must be a JSON object');
  return frame as Record<string, unknown>;
}

export function idOf({ id }: Record<string, unknown>): MessageId | undefined {
  return typeof id === 'string' || typeof id === 'number' ? id : undefined;
}

export function readMessage(frame: Record<string, unknown>): ClientMessage {
  const { type } = frame;
  if (typeof type !== 'string' || !Object.hasOwn(FIELDS, type)) {
    throw invalid(`A message's type must be one of ${Object.keys(FIELDS).join(', ')}`);
  }
  if (idOf(frame) === undefined) throw invalid(`${type} needs an id, a string or a number`);
  const fields = FIELDS[type as ClientMessage['type']];
  for (const name of Object.keys(frame)) {
    // A misspelled "op" or "graph" would otherwise write the wrong thing in silence.
    if (name !== 'type' && name !== 'id' && !Object.hasOwn(fields, name)) {
      throw invalid(`${type} has no field ${JSON.stringify(name.slice(0, 40))}`);
    }
    if (frame[name] === null) delete frame[name];
  }
  for (const [name, rule] of Object.entries(fields)) {
    const [expected, optional] = [rule.replace('?', ''), rule.endsWith('?')];
    const fits =
      frame[name] === undefined ? optional : expected === 'any' || typeof frame[name] === expected;
    if (!fits)
      throw invalid(
        `The ${name} of ${type} must be ${expected === 'object' ? 'an' : 'a'} ${expected}`,
      );
  }
  return frame as unknown as ClientMessage;
}
