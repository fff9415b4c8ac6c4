import { setTimeout as sleep } from 'node:timers/promises';
import { timed } from './measure.js';
import { startSluice } from './sluice-server.js';

/** Long enough for the checkpoint, and for the garbage of the load to be given back. */
const REST_MS = 5000;

/** Loads a file into a new server, which it leaves running. */
export async function measureLoad(file, { tiny }) {
  const sluice = await startSluice();
  const idleBytes = sluice.residentBytes();
  const load = await timed(() => sluice.feedFile(file));
  const settling = await timed(sluice.settle);
  if (!tiny) await sleep(REST_MS + settling.ms);
  const { quads } = await sluice.status();
  return {
    sluice,
    quads,
    loadMs: load.ms,
    settledMs: load.ms + settling.ms,
    idleBytes,
    residentBytes: sluice.residentBytes(),
  };
}
