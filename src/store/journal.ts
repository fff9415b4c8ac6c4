/**
 * What is on disk: the latest checkpoint, and a record for each commit since.
 *
 *     format                  the number of this layout
 *     manifest                {version, records, quads} of the checkpoint
 *     checkpoint/VERSION/N    its records
 *     log/VERSION             one commit
 *
 * LevelDB can drop part of a damaged log and still open, so records are numbered and checked.
 */
import { SluiceError } from '../../streams/errors.js';
import type { Dictionary } from '../rdf/dictionary.js';
import { runTask } from '../runtime/scheduler.js';
import { checkpointRecords, readCheckpoint } from './checkpoint.js';
import { changeOf, recordOf } from './commit-record.js';
import type { Disk, KeyRange } from './disk.js';
import type { History } from './history.js';
import { composeAll, sizeOf, type Layer } from './layer.js';
import { QuadIndex } from './quad-index.js';
import { damage, decodeRecord, encodeRecord, type StoredRecord } from './record.js';
import { Run } from './run.js';
import type { Commit, Snapshot, Version } from './version.js';

const FORMAT = 1;
/** Replaying a record costs about as much as replaying this many quads. */
const RECORD_COST = 32;

interface Manifest {
  version: Version;
  records: number;
  quads: number;
}

const padded = (number: number): string => String(number).padStart(16, '0');
const logKey = (version: Version): string => `log/${padded(version)}`;
const checkpointKey = (version: Version, number = 0): string =>
  `checkpoint/${padded(version)}/${padded(number)}`;
const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

export class Journal {
  /** The work of replaying the log, in quads. */
  backlog = 0;

  constructor(
    readonly disk: Disk,
    private readonly dictionary: Dictionary,
  ) {}

  async load(history: History): Promise<Snapshot> {
    await this.checkFormat();
    const manifest = await this.readManifest();
    const layers: Layer[] = [{ added: await this.loadCheckpoint(manifest), removed: Run.EMPTY }];
    let { version } = manifest;
    history.restart(version);
    const log = { gte: logKey(version + 1), lt: 'log0' };
    for await (const record of this.records(log, version + 1, 'commit')) {
      layers.push(changeOf(record, this.dictionary));
      this.backlog += sizeOf(layers.at(-1)!) + RECORD_COST;
      history.note(++version, layers.at(-1)!);
    }
    return { version, index: QuadIndex.of((await runTask(composeAll(layers))).added) };
  }

  /** One sync for all of them. */
  async append(commits: readonly Commit[]): Promise<void> {
    await this.disk.write(
      commits.map(({ version, change }) => ({
        type: 'put',
        key: logKey(version),
        value: encodeRecord(recordOf(version, change, this.dictionary)),
      })),
    );
    for (const { change } of commits) this.backlog += sizeOf(change) + RECORD_COST;
  }

  /** The manifest is written last, so a checkpoint that is cut short is never read. */
  async checkpoint({ version, index }: Snapshot): Promise<void> {
    const folded = this.backlog;
    const { added } = await runTask(composeAll(index.layers));
    const manifest: Manifest = { version, records: 0, quads: added.size };
    for (const record of checkpointRecords(added, this.dictionary)) {
      const key = checkpointKey(version, manifest.records++);
      await this.disk.write([{ type: 'put', key, value: encodeRecord(record) }]);
    }
    await this.disk.write([{ type: 'put', key: 'manifest', value: json(manifest) }]);
    this.backlog -= folded;
    await this.disk.erase({ gte: 'checkpoint/', lt: checkpointKey(version) });
    await this.disk.erase({ gte: 'log/', lt: logKey(version + 1) });
  }

  private async checkFormat(): Promise<void> {
    const stored = (await this.disk.get('format'))?.toString();
    if (stored === String(FORMAT)) return;
    if (stored !== undefined) {
      const advice = 'Open it with a newer version of Sluice.';
      throw new SluiceError('unsupported', `The store has format ${stored}. ${advice}`);
    }
    for await (const [key] of this.disk.read({ gte: '', lt: '\u{10ffff}' })) {
      throw damage(`it has the key ${JSON.stringify(key)} but no format, or is not a Sluice store`);
    }
    await this.disk.write([{ type: 'put', key: 'format', value: json(FORMAT) }]);
  }

  private async readManifest(): Promise<Manifest> {
    const stored = await this.disk.get('manifest');
    try {
      return stored
        ? (JSON.parse(stored.toString()) as Manifest)
        : { version: 0, records: 0, quads: 0 };
    } catch {
      throw damage('its manifest cannot be read');
    }
  }

  private loadCheckpoint({ version, records, quads }: Manifest): Promise<Run> {
    const range = { gte: checkpointKey(version), lt: checkpointKey(version, records) };
    const stored = this.records(range, 0, 'checkpoint record', records);
    return readCheckpoint(stored, quads, this.dictionary);
  }

  /** The records of a range, which must be numbered from `first` on and reach `end`. */
  private async *records(
    range: KeyRange,
    first: number,
    kind: string,
    end = first,
  ): AsyncGenerator<StoredRecord> {
    let number = first;
    for await (const [, bytes] of this.disk.read(range)) {
      const record = decodeRecord(bytes, `${kind} ${number}`);
      if (record.number !== number) throw damage(`${kind} ${number} is missing`);
      number++;
      yield record;
    }
    if (number < end) throw damage(`${kind} ${number} is missing`);
  }
}
