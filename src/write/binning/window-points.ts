import { crc32 } from 'node:zlib';
import { Bins } from '../../core/aggregate/bins.js';
import { levelOf } from '../../core/pyramid/tile-id.js';
import { Points } from '../../core/tile/points.js';
import type { BinnedTile, RollUp } from '../../core/tile/roll-up.js';
import { tierOf } from '../../core/time/slice-id.js';
import type { ZoneSet } from '../../core/zones/zone-set.js';
import { zonesOf } from '../../core/zones/zones-outline.js';
import { isScalar } from '../../model/layer/aggregates/kinds.js';
import { deepestLevel, type Definition, idSettingsOf, segmentsOf } from '../../model/layer/definition.js';
import type { TiersByLevel } from '../../model/layer/layout.js';
import { fades, tilingShapeOf } from '../../model/layer/shape.js';
import { WindowValues } from './dimension-values.js';
import { type Segment, SegmentDrawer } from './segments.js';
import { sliceRuns } from './slice-runs.js';

/** Whether a record adds just one number to its bin. Otherwise it adds the state of a bin that holds it alone. */
export function addsOneNumber(definition: Definition): boolean {
  const { value, module, dimensions } = definition;
  return isScalar(value) && !module && !dimensions && !idSettingsOf(definition);
}

interface Coordinates {
  xs: ArrayLike<number>;
  ys: ArrayLike<number>;
}

/** The accepted records of one window, until they are binned. */
export class WindowPoints {
  readonly points: Points;
  /** Where records have states, the value of a point or a segment is the place of its state in this list. */
  readonly states?: Bins;
  /** The values of the records' dimensions, if the layer has any. */
  readonly values?: WindowValues;
  private readonly drawer?: SegmentDrawer;
  private readonly zones?: ZoneSet;
  private readonly foundZones: number[] = [];
  private segments: Segment[] = [];

  constructor(
    private readonly definition: Definition,
    private readonly tiers: TiersByLevel | undefined,
  ) {
    const { grid, aggregate } = tilingShapeOf(definition);
    this.points = new Points(grid, deepestLevel(definition), tiers !== undefined);
    if (!addsOneNumber(definition)) this.states = new Bins(aggregate);
    if (definition.dimensions) this.values = new WindowValues(definition.dimensions.length);
    const style = segmentsOf(definition);
    this.drawer = style && new SegmentDrawer(grid, style);
    this.zones = definition.zones && zonesOf(definition.zones);
  }

  /**
   * Adds a record's places, from `first` up to `end`, as points, in their zones, or as a segment. Returns the most
   * points that they become on one level.
   */
  plot({ xs, ys }: Coordinates, first: number, end: number, value: number, slice: number): number {
    const { points, drawer, zones, foundZones } = this;
    if (drawer) {
      const segment: Segment = { ends: [xs[first], ys[first], xs[first + 1], ys[first + 1]], value, slice };
      this.segments.push(segment);
      return drawer.mostBins(segment.ends, deepestLevel(this.definition));
    }
    const before = points.length;
    for (let place = first; place < end; place++) {
      if (!zones) points.push(xs[place], ys[place], value, slice);
      const zoneCount = zones?.find(xs[place], ys[place], foundZones) ?? 0;
      for (let zone = 0; zone < zoneCount; zone++) points.pushNumbered(foundZones[zone], value, slice);
    }
    return points.length - before;
  }

  /** Widens a range to take in the values of this window. */
  widen(range: { min: number; max: number }): void {
    for (const number of this.numbers()) {
      if (!Number.isFinite(number)) continue;
      range.min = Math.min(range.min, number);
      range.max = Math.max(range.max, number);
    }
  }

  /** Gives a checksum of where the records lie and what they add. It does not depend on how they are binned or encoded. */
  digest(): number {
    const { columns, rows, slices, length } = this.points;
    const arrays = [
      columns.subarray(0, length),
      rows.subarray(0, length),
      slices?.subarray(0, length),
      this.numbers(),
    ];
    // A module's items may be anything, and need not have a text.
    const items = this.states?.sketches.filter(
      (item) => typeof item === 'string' || typeof item === 'number',
    );
    let digest = crc32(JSON.stringify([this.segments, items]));
    if (this.values) digest = this.values.digest(digest);
    for (const array of arrays) if (array?.length) digest = crc32(array, digest);
    return digest;
  }

  /** Yields the touched tiles of each level and slice, and is then empty. */
  *drain(rollUp: RollUp): Generator<BinnedTile[]> {
    const { points, states, drawer } = this;
    const { levels } = this.definition;
    if (!drawer) yield* this.bin(rollUp, levels);
    else {
      for (const z of levels.toReversed()) {
        this.drawLevel(drawer, z);
        yield* this.bin(rollUp, [z]);
      }
    }
    points.clear();
    this.segments = [];
    if (!states) return;
    states.length = 0;
    states.sketches = [];
  }

  /** Gives the records' values or states. Values are left out while they are all 1, as those of a count are. */
  private numbers(): Float64Array {
    const { states, points } = this;
    if (states) return states.states.subarray(0, states.length * states.stateSize);
    if (this.drawer) return Float64Array.from(this.segments, ({ value }) => value);
    const values = points.values?.subarray(0, points.length);
    return values?.some((value) => value !== 1) ? values : new Float64Array(0);
  }

  private *bin(rollUp: RollUp, levels: readonly number[]): Generator<BinnedTile[]> {
    const { points, states, tiers } = this;
    if (!tiers || !points.slices) {
      yield* rollUp.levelsOf(points, levels, { states });
      return;
    }
    const allTiers = [...new Set(levels.flatMap((z) => tiers[z]))];
    for (const { numbers, ids } of sliceRuns(points.slices.subarray(0, points.length), allTiers)) {
      const idsOn = (z: number): number[] => ids.filter((id) => tiers[z].includes(tierOf(id)));
      const wanted = levels.filter((z) => idsOn(z).length > 0);
      for (const tiles of rollUp.levelsOf(points, wanted, { states, numbers })) {
        for (const slice of idsOn(levelOf(tiles[0].tile))) {
          for (const tile of tiles) tile.slice = slice;
          yield tiles;
        }
      }
    }
  }

  private drawLevel(drawer: SegmentDrawer, z: number): void {
    const { points, segments, states } = this;
    const isFaded = fades(this.definition);
    points.clear();
    points.level = z;
    // The faded states of the previous level are dropped.
    if (states) states.length = segments.length;
    for (const { ends, value, slice } of segments)
      drawer.draw(ends, z, (column, row, weight) => {
        points.pushBin(column, row, isFaded && weight < 1 ? this.faded(value, weight) : value, slice);
      });
  }

  private faded(value: number, weight: number): number {
    const { states } = this;
    if (!states) return value * weight;
    states.reserve(1);
    const at = states.length * states.stateSize;
    states.states.copyWithin(at, value * states.stateSize, (value + 1) * states.stateSize);
    states.states[at] *= weight;
    return states.length++;
  }
}
