import pLimit from 'p-limit';
import type { Bins } from '../../core/aggregate/bins.js';
import type { Bounds } from '../../core/pyramid/grid.js';
import { blockOf, type TileId, tileId, TILES_PER_BLOCK, tilesOfBlock } from '../../core/pyramid/tile-id.js';
import type { ZoneSet } from '../../core/zones/zone-set.js';
import { zonesOf } from '../../core/zones/zones-outline.js';
import { range } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader, LayerView, ReadTile, TileCell, TileLoader } from './layer-reader.js';
import { boxOn } from './longitudes.js';
import { type GroupBin, groupBinOf, groupsByCell } from './value-groups.js';

const CONCURRENT_BLOCKS = 8;

/** A zone, with its bin if it has records. */
export interface ZoneValue {
  zone: number;
  bins?: Bins;
  bin: number;
  /** The tile that holds the bin. */
  read?: ReadTile;
}

/** A part of the world, or all of it if neither field is given. */
export interface ZoneArea {
  bbox?: Bounds;
  point?: [longitude: number, latitude: number];
}

/** Reads the values of a zone layer. */
export class ZoneValues {
  readonly zones: ZoneSet;
  private readonly firstTile: TileId;
  private readonly zonesPerTile: number;

  constructor(readonly reader: LayerReader) {
    const { layer, definition } = reader.generation;
    if (!definition.zones) throw new UsageError(`${layer} is a grid layer, and has no zones`);
    this.zones = zonesOf(definition.zones);
    this.firstTile = tileId(definition.levels[0], 0, 0);
    this.zonesPerTile = reader.shape.grid.cells;
  }

  /** Reads the stored tiles that hold an area's zones, in order. */
  async tiles(view: LayerView, area: ZoneArea, loader?: TileLoader): Promise<ReadTile[]> {
    const groups = await this.candidates(view, area);
    return (await pLimit(CONCURRENT_BLOCKS).map(groups, (tiles) => view.tiles(tiles, { loader }))).flat();
  }

  /** Yields the zones of an area that have records, in order. */
  *filled(tiles: ReadTile[], area: ZoneArea): Generator<Required<ZoneValue>> {
    const isWanted = this.filterOf(area);
    for (const read of tiles) {
      const bins = read.bins();
      for (let bin = 0; bin < bins.length; bin++) {
        const zone = this.firstZoneOf(read.tile) + bins.cells[bin];
        if (isWanted(zone)) yield { zone, bins, bin, read };
      }
    }
  }

  /** Lists the zones of an area, including those without records where the zones can be enumerated. */
  all(tiles: ReadTile[], area: ZoneArea): Iterable<ZoneValue> {
    const listed = area.point ? this.zonesAt(area.point) : this.zones.count && range(this.zones.count);
    if (!listed) return this.filled(tiles, area);
    const filled = new Map([...this.filled(tiles, area)].map((value) => [value.zone, value]));
    return listed.filter(this.filterOf(area)).map((zone) => filled.get(zone) ?? { zone, bin: 0 });
  }

  /** Splits zones, which come in order, by the dimension at some place. A zone without records has no parts. */
  *split(zones: Iterable<ZoneValue>, place: number): Generator<GroupBin & { zone: number }> {
    let last: { read: ReadTile; byCell: Map<number, GroupBin[]> } | undefined;
    for (const { zone, read } of zones) {
      if (!read) continue;
      if (last?.read !== read) last = { read, byCell: groupsByCell(read, place, groupBinOf) };
      for (const part of last.byCell.get(zone - this.firstZoneOf(read.tile)) ?? []) yield { zone, ...part };
    }
  }

  /** Tells which cells of a tile are zones of an area. */
  cellsIn(tile: TileId, area: ZoneArea): (cell: number) => boolean {
    const isWanted = this.filterOf(area);
    return (cell) => isWanted(this.firstZoneOf(tile) + cell);
  }

  zonesAt([longitude, latitude]: [number, number]): number[] {
    const found: number[] = [];
    return found.slice(0, this.zones.find(longitude, latitude, found)).sort((a, b) => a - b);
  }

  /** Finds where a zone's bin is stored. */
  cellOf(zone: number): TileCell {
    return { tile: this.firstTile + Math.floor(zone / this.zonesPerTile), cell: zone % this.zonesPerTile };
  }

  private firstZoneOf(tile: TileId): number {
    return (tile - this.firstTile) * this.zonesPerTile;
  }

  private filterOf({ bbox: given, point }: ZoneArea): (zone: number) => boolean {
    const bbox = boxOn(this.reader.generation.definition, given);
    const held = point && this.zonesAt(point);
    return (zone) => (held?.includes(zone) ?? true) && (!bbox || this.zones.mayTouch(zone, 1, bbox));
  }

  /** Lists the tiles to read, in groups that share a block. */
  private async candidates(view: LayerView, { bbox: given, point }: ZoneArea): Promise<TileId[][]> {
    const { reader, zones, firstTile, zonesPerTile } = this;
    const bbox = boxOn(reader.generation.definition, given);
    if (point) return [[...new Set(this.zonesAt(point).map((zone) => this.cellOf(zone).tile))]];
    const tileCount = Math.ceil((zones.count ?? Infinity) / zonesPerTile);
    const blocks =
      tileCount === Infinity
        ? await view.blocks(reader.generation.definition.levels[0])
        : range(Math.ceil(tileCount / TILES_PER_BLOCK)).map((block) => blockOf(firstTile) + block);
    const mayTouch = (tile: TileId, count: number): boolean =>
      tile - firstTile < tileCount &&
      (!bbox || zones.mayTouch(this.firstZoneOf(tile), count * zonesPerTile, bbox));
    return blocks
      .map(tilesOfBlock)
      .filter((tiles) => mayTouch(tiles[0], tiles.length))
      .map((tiles) => tiles.filter((tile) => mayTouch(tile, 1)));
  }
}
