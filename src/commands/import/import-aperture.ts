import { Bins, spanOf, type TileShape } from '../../core/aggregate/bins.js';
import type { Projection } from '../../core/pyramid/grid.js';
import { MAX_LEVEL, type TileAddress, tileId } from '../../core/pyramid/tile-id.js';
import { checkTileSize, NEWEST_FORMAT } from '../../core/tile/bins-codec.js';
import { encodeWithSummary } from '../../core/tile/summary.js';
import { fileError, readWholeText } from '../../formats/files/byte-source.js';
import { emptyTally } from '../../formats/records/tally.js';
import { entryAt, folderOf, nameOf, namesBelow, pathIn, readWhole } from '../../formats/storage/storage.js';
import { Catalog } from '../../model/catalog/catalog.js';
import { type Generation, newGeneration } from '../../model/catalog/generation.js';
import type { Definition } from '../../model/layer/definition.js';
import { MAX_BINS } from '../../model/layer/layer-schema.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import type { StoredTile } from '../../model/ports/store.js';
import { serveOnceFilled } from '../../model/state/lifecycle.js';
import { metadataDocument } from '../../model/state/metadata.js';
import { range } from '../../support/arrays.js';
import { counted } from '../../support/counts.js';
import { TiletideError } from '../../support/errors.js';
import { outlastOutages } from '../../support/retry.js';
import { LevelSummaries } from '../../write/metadata/level-summaries.js';
import { parseMetadata } from '../aperture/metadata.js';
import { type ApertureTile, readApertureTile } from '../aperture/tile-reader.js';
import type { ImportOptions } from './import-options.js';

const LARGEST_METADATA = 2 ** 24;
const TILES_PER_WRITE = 32;
const OUTPUTS = { number: ['value'], pair: ['mean', 'variance'], named: ['total'], series: undefined };
const UNIT_SQUARE: Projection = { type: 'linear', bounds: [0, 0, 1, 1] };

interface TileSet {
  description: string;
  projection: Projection;
  /** The tile files, each with the address that its path claims, as level/x/y. */
  files: { path: string; place?: string }[];
}

async function inFile<T>(path: string, read: () => Promise<T>): Promise<T> {
  return read().catch((error: unknown) => {
    throw error instanceof TiletideError && error.message.startsWith(path) ? error : fileError(path, error);
  });
}

const tileAt = (path: string): Promise<ApertureTile> =>
  inFile(path, async () => readApertureTile(await readWhole(path)));

async function tileNamesIn(folder: string): Promise<string[]> {
  const names = await namesBelow(pathIn(folder, 'tiles')).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  });
  return names.filter((name) => !/(^|\/)\./.test(name));
}

async function findTileSet({ logger }: Services, path: string): Promise<TileSet> {
  const isFolder = await inFile(path, async () => (await entryAt(path)).kind === 'folder');
  if (!isFolder && !nameOf(path).endsWith('.json')) {
    logger.info(`${path}: a lone tile has no bounds, so its pyramid covers [0, 0, 1, 1]`);
    return { description: '', projection: UNIT_SQUARE, files: [{ path }] };
  }
  const [folder, metadata] = isFolder ? [path, pathIn(path, 'metadata.json')] : [folderOf(path), path];
  const about = await inFile(metadata, async () =>
    parseMetadata(await readWholeText(metadata, LARGEST_METADATA)),
  );
  const files = (await inFile(folder, () => tileNamesIn(folder))).flatMap((name) => {
    const path = pathIn(folder, `tiles/${name}`);
    const place = /^(\d+\/-?\d+\/-?\d+)\.\w+$/.exec(name)?.[1];
    if (place === undefined) logger.warn(`${path} is left out, since it is not named as LEVEL/X/Y.avro`);
    else if (parseInt(place) > MAX_LEVEL)
      throw new TiletideError(`${path}: the deepest level can be ${MAX_LEVEL}`);
    return place === undefined ? [] : [{ path, place }];
  });
  return { ...about, files };
}

/** Derives the definition from the first tile that has a value. All other tiles must match that tile. */
async function definitionOf(name: string, path: string, { projection, files }: TileSet): Promise<Definition> {
  for (const file of files) {
    const { address, width, height, kind, bins } = await tileAt(file.path);
    if (!address || bins.length === 0) continue;
    if (Math.max(width, height) > MAX_BINS)
      throw new TiletideError(`${file.path}: a tile may have ${MAX_BINS} bins a side`);
    const longest = bins.reduce((length, { numbers }) => Math.max(length, numbers.length), 0);
    const levels = new Set(files.map(({ place }) => (place === undefined ? address.z : parseInt(place))));
    return {
      source: { topic: name, format: 'json' },
      levels: [...levels].sort((a, b) => a - b),
      value: {
        aggregate: 'imported',
        outputs: OUTPUTS[kind] ?? range(longest).map(String),
        words: kind === 'named',
      },
      projection,
      bins: [width, height],
    };
  }
  throw new TiletideError(`${path}: no tile holds a value, so nothing was imported`);
}

function storedTile(
  tile: ApertureTile,
  { z, x, y }: TileAddress,
  { grid, aggregate }: TileShape,
): StoredTile {
  if (tile.width !== grid.width || tile.height !== grid.height)
    throw new Error(
      `it has ${tile.width} by ${tile.height} bins, and other tiles have ${grid.width} by ${grid.height}`,
    );
  const bins = new Bins(aggregate);
  const byCell = new Map(tile.bins.map((bin) => [grid.cellAt(bin.col, bin.row), bin]));
  const fits = (OUTPUTS[tile.kind]?.[0] ?? '0') === aggregate.defaultOutput;
  if (
    !fits ||
    byCell.size < tile.bins.length ||
    tile.bins.some(({ numbers }) => numbers.length > bins.stateSize)
  )
    throw new Error('its bins repeat, or hold something other than those of the tiles before it');
  bins.reserve(byCell.size);
  bins.states.fill(NaN);
  for (const [cell, { numbers, words }] of [...byCell].sort(([a], [b]) => a - b)) {
    bins.states.set(numbers, bins.length * bins.stateSize);
    bins.words.push(words);
    bins.cells[bins.length++] = cell;
  }
  const id = tileId(z, x, y);
  const { data, summary } = encodeWithSummary(id, new Map([[0, 1]]), spanOf(bins), grid.cells, NEWEST_FORMAT);
  checkTileSize(data.length);
  return { tile: id, version: 1, data, summary };
}

async function copyTiles(
  { store, logger }: Services,
  generation: Generation,
  { files }: TileSet,
  options: ImportOptions,
): Promise<void> {
  const retryOptions = { logger, signal: options.signal };
  const shape = shapeOf(generation.definition);
  const summaries = new LevelSummaries(store, generation);
  const waiting: StoredTile[] = [];
  let outside = 0;
  for (const [index, { path, place }] of files.entries()) {
    options.signal?.throwIfAborted();
    await inFile(path, async () => {
      const tile = await tileAt(path);
      const { address } = tile;
      const held = address && `${address.z}/${address.x}/${2 ** address.z - 1 - address.y}`;
      if (!address) outside++;
      else if ((place ?? held) !== held) throw new Error(`it holds the tile ${String(held)}`);
      else if (tile.bins.length > 0) waiting.push(storedTile(tile, address, shape));
    });
    if (waiting.length < TILES_PER_WRITE && index < files.length - 1) continue;
    await outlastOutages(() => store.writeTiles(generation.id, waiting), retryOptions);
    await outlastOutages(() => summaries.update(waiting), retryOptions);
    waiting.length = 0;
    options.onProgress?.({ done: index + 1, fraction: (index + 1) / files.length });
  }
  if (outside > 0) logger.warn(`left out ${counted(outside, 'tile')} outside the pyramid`);
  const metadata = { ...(await summaries.metadata()), tally: emptyTally() };
  await outlastOutages(() => metadataDocument(store, generation.id).put(1, metadata), retryOptions);
}

/** Loads an Aperture tile set, or one tile, as a static layer. Returns the layer's name. */
export async function importAperture(
  services: Services,
  path: string,
  name: string,
  options: ImportOptions,
): Promise<string> {
  const tileSet = await findTileSet(services, path);
  const generation = newGeneration(name, await definitionOf(name, path, tileSet));
  const { description } = tileSet;
  return serveOnceFilled(
    services,
    generation,
    { description, replace: true, signal: options.signal },
    async () => {
      await new Catalog(services.store).prepare(generation);
      await copyTiles(services, generation, tileSet, options);
    },
  );
}
