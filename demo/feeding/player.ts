/** Who plays the samples: `sluice demo` does so itself, and for any other server the page does. */
import type { Client } from '../../src/client/index.js';
import { SamplePlayer, type Playback } from '../../src/client/sample-player.js';
import { errorFrom, type ErrorBody } from '../../src/protocol/messages.js';
import { SAMPLES } from '../../streams/samples/index.js';

export interface Player {
  /** Whether the store is the demo's, which is thrown away. */
  readonly throwAway: boolean;
  read(): Promise<Playback>;
  set(change: Partial<Playback>): Promise<Playback>;
}

async function askServer(change?: Partial<Playback>): Promise<Playback> {
  const post = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(change),
  };
  const response = await fetch('page/player', change && post);
  if (!response.ok) throw errorFrom(((await response.json()) as { error: ErrorBody }).error);
  return (await response.json()) as Playback;
}

export async function findPlayer(client: () => Client): Promise<Player> {
  if (await askServer().catch(() => null))
    return { throwAway: true, read: askServer, set: askServer };
  const player = new SamplePlayer(SAMPLES, {
    feed: (patch, stream) => client().feed(patch, { format: 'patch', stream }),
    status: () => client().status(),
  });
  return {
    throwAway: false,
    read: () => Promise.resolve(player.state),
    set: (change) => player.set(change),
  };
}
