import { isDeepStrictEqual } from 'node:util';
import { addressOf, type TileAddress, type TileId, tilesOfBlock } from '../../core/pyramid/tile-id.js';
import { rangeOf } from '../../core/time/slice-id.js';
import { Slicing } from '../../core/time/slicing.js';
import type { Tally } from '../../formats/records/tally.js';
import {
  type Generation,
  isStreaming,
  newGeneration,
  startOf,
  type StreamingGeneration,
} from '../../model/catalog/generation.js';
import { IdMemory, type IdMemoryOptions } from '../../model/ids/id-memory.js';
import type { IdState } from '../../model/ids/id-state.js';
import { idSettingsOf } from '../../model/layer/definition.js';
import { layoutOf } from '../../model/layer/layout.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import { MissingTopicError, OffsetGoneError, type OffsetRange } from '../../model/ports/log.js';
import type { Services } from '../../model/ports/services.js';
import { placeOf, type Store, type StoredTile } from '../../model/ports/store.js';
import { Dictionaries } from '../../model/state/dictionaries.js';
import { lagOf } from '../../model/state/progress.js';
import { allBlocks } from '../../model/state/stored-blocks.js';
import { checkHome } from '../../model/state/streams.js';
import { sum } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { TiletideError, UsageError } from '../../support/errors.js';
import { scratchFolder } from '../../support/scratch-folder.js';
import type { TaskOptions } from '../../support/task.js';
import { checkReadable } from '../../write/binner/source-window.js';
import { WindowBinner } from '../../write/binner/window-binner.js';
import { DirectMerger } from '../../write/merger/direct-merger.js';
import { TileComparer } from './compare-tiles.js';
import { recompute, type Recomputed } from './recompute.js';
import {
  type EntityDifference,
  IdRecomputer,
  loadMergedStates,
  type RecomputedIds,
} from './recompute-ids.js';
import { SourceRereader } from './source-rereader.js';
import { StoredSnapshot } from './stored-snapshot.js';

export interface VerifyOptions extends TaskOptions, IdMemoryOptions {
  /** The memory for cached tiles and waiting partials. */
  cacheBytes?: number;
}

export interface Verification {
  name: string;
  generation: string;
  /** Whether every tile and both counts agree with the topic. */
  ok: boolean;
  tiles: number;
  /** The number of offsets that were not yet in every tile at the start. Each tile is checked up to its own marks. */
  lag: number;
  counts: { stored: Tally; recomputed: Tally };
  differences: (TileAddress & { slice?: string; difference: string })[];
  /** The entities that are not as the topic gives them. Only a layer with entities has this. */
  entityDifferences?: EntityDifference[];
}

/** Recomputes a layer from its topic in a temporary store, and compares. The layer may be live. */
export async function verify(
  services: Services,
  generation: Generation,
  openScratch: (folder: string) => Promise<Store>,
  options: VerifyOptions,
): Promise<Verification> {
  if (!isStreaming(generation))
    throw new UsageError(
      `${generation.layer} was built from files or copied, so it has no topic to verify against`,
    );
  await checkHome(services, generation);
  checkReadable(services, generation);
  const folder = await scratchFolder();
  let scratch: Store | undefined;
  try {
    scratch = await openScratch(folder.path);
    await checkHistory(services, generation);
    return await new Verifier(services, generation, scratch, options).run();
  } catch (error) {
    if (error instanceof OffsetGoneError) throw cannotVerify(generation, 'records have expired meanwhile');
    throw error instanceof MissingTopicError ? cannotVerify(generation, error.message) : error;
  } finally {
    await scratch?.close();
    await folder.remove();
  }
}

async function checkHistory(services: Services, generation: StreamingGeneration): Promise<OffsetRange[]> {
  const { topic } = generation.definition.source;
  if ((await services.log.topicId(topic)) !== generation.stream.topicId)
    throw cannotVerify(generation, `the topic ${topic} has been deleted and made again`);
  const offsets = await services.log.offsets(topic);
  const gone = sum(
    offsets.map(({ start }, partition) => Math.max(0, start - startOf(generation, partition))),
  );
  if (gone === 0) return offsets;
  throw cannotVerify(
    generation,
    `${formatCount(gone)} of the offsets that it was made from have expired from ${topic}`,
  );
}

function cannotVerify({ layer }: Generation, reason: string): TiletideError {
  return new TiletideError(`cannot verify ${layer}: ${reason}`);
}

class Verifier {
  /** The generation of the recomputed tiles in the scratch store. The stored tiles keep their own generation there. */
  private readonly expected: Generation;

  constructor(
    private readonly services: Services,
    private readonly generation: StreamingGeneration,
    private readonly scratch: Store,
    private readonly options: VerifyOptions,
  ) {
    this.expected = newGeneration(generation.layer, generation.definition, layoutOf(generation));
  }

  async run(): Promise<Verification> {
    const { services, generation, scratch } = this;
    for (const { id } of [generation, this.expected]) await scratch.createGeneration(id);
    const states =
      idSettingsOf(generation.definition) &&
      (await loadMergedStates(services, generation, this.options.signal));
    const snapshot = await StoredSnapshot.take(services.store, generation, scratch, this.options.signal);
    const offsets = await checkHistory(services, generation);
    const {
      tally: recomputed,
      cancelled,
      countsAgree,
      entities,
    } = await this.recompute(snapshot, offsets, states);
    const { tiles, differences } = await this.compare(
      new TileComparer(tilingShapeOf(generation.definition), cancelled),
      snapshot.horizon,
    );
    const stored = snapshot.progress.tally;
    return {
      name: generation.layer,
      generation: generation.id,
      ok: differences.length === 0 && entities.length === 0 && countsAgree,
      tiles,
      lag: lagOf(generation, snapshot.progress, offsets),
      counts: { stored, recomputed },
      differences,
      ...(generation.definition.entities && { entityDifferences: entities }),
    };
  }

  private async recompute(
    snapshot: StoredSnapshot,
    offsets: OffsetRange[],
    states: IdState[] | undefined,
  ): Promise<RecomputedIds> {
    const { services, generation } = this;
    const { cacheBytes, idMemoryBytes, signal, onProgress } = this.options;
    const merger = new DirectMerger(this.scratch, this.expected, {
      cacheBytes,
      // The windows of states that are made again have a source beyond the real trackers.
      admits: (tile, window): boolean => window.source === states?.length || snapshot.admits(tile, window),
    });
    const total = sum(offsets.map(({ end }, partition) => end - startOf(generation, partition)));
    let records = 0;
    const onRead = (read: number): void =>
      onProgress?.({ done: (records += read), fraction: records / total });
    // The dictionaries are read after the tiles, so they have every code that those use.
    const coder = (await new Dictionaries(services.store, generation).reload()).reader();
    const binner = new WindowBinner(generation, 1, coder);
    const source = new SourceRereader(services, generation, binner, { signal, onRead });
    const job = { generation, snapshot, offsets, source, binner, merger };
    const memory = new IdMemory(services.logger, idMemoryBytes);
    const withCounts = (recomputed: Recomputed): RecomputedIds => ({
      ...recomputed,
      countsAgree: isDeepStrictEqual(snapshot.progress.tally, recomputed.tally),
      entities: [],
    });
    const result = await (
      states
        ? new IdRecomputer(services, job, states, { memory, signal }).run()
        : recompute(job).then(withCounts)
    ).finally(() => source.close());
    await merger.flush();
    return result;
  }

  private async compare(
    comparer: TileComparer,
    horizon: number | undefined,
  ): Promise<Pick<Verification, 'tiles' | 'differences'>> {
    const { scratch } = this;
    const sides = [this.generation, this.expected];
    const listed = (await Promise.all(sides.map((side) => allBlocks(scratch, side, horizon)))).flat();
    const blocks = new Map(listed.map((entry) => [placeOf(entry.block, entry.slice), entry]));
    const { time } = this.generation.definition;
    const slicing = time && new Slicing(time);
    const differences: Verification['differences'] = [];
    let tiles = 0;
    for (const { block, slice } of [...blocks.values()].sort((a, b) => a.block - b.block)) {
      const interval = slice === undefined ? undefined : slicing?.intervalOf(rangeOf(slice));
      const when = interval && { slice: `${interval.from}/${interval.to}` };
      this.options.signal?.throwIfAborted();
      const read = async ({ id }: Generation): Promise<Map<TileId, StoredTile>> =>
        new Map(
          (await scratch.readTiles(id, tilesOfBlock(block), slice)).map((stored) => [stored.tile, stored]),
        );
      const [stored, recomputed] = await Promise.all(sides.map(read));
      for (const tile of tilesOfBlock(block)) {
        const difference = comparer.differenceOf(stored.get(tile), recomputed.get(tile));
        if (difference) differences.push({ ...addressOf(tile), ...when, difference });
        if (difference ?? stored.has(tile)) tiles++;
      }
    }
    return { tiles, differences };
  }
}
