import { deepestLevel, type Definition } from '../layer/definition.js';
import { fades, tilingShapeOf } from '../layer/shape.js';
import type { Grid } from '../pyramid/grid.js';
import type { FieldReader } from '../records/field-reader.js';
import type { RecordColumns } from '../records/record-columns.js';
import type { Fate } from '../records/rejection.js';
import { Bins } from '../tile/bins.js';
import { Points } from '../tile/points.js';
import type { BinnedTile, RollUp } from '../tile/roll-up.js';
import type { Collector } from './collector.js';
import { type Measure, measureOf } from './measures.js';
import { type Place, RecordPlacer } from './record-placer.js';
import { outOfBounds } from './refusals.js';
import { SegmentDrawer } from './segments.js';

/** The collector of any layer. It keeps a seed for each record: the state of a bin that holds that record alone. */
export class RecordCollector implements Collector {
  lastWeight = 1;
  private readonly grid: Grid;
  private readonly placer: RecordPlacer;
  private readonly measure: Measure;
  private readonly seeds: Bins;
  private readonly points: Points;
  private readonly drawer?: SegmentDrawer;
  /** One for each seed, if the records are segments. */
  private segments: Place[][] = [];

  constructor(private readonly definition: Definition) {
    const { grid, aggregate } = tilingShapeOf(definition);
    this.grid = grid;
    this.placer = new RecordPlacer(definition);
    this.measure = measureOf(definition, this.placer);
    this.seeds = new Bins(aggregate);
    this.points = new Points(grid, deepestLevel(definition));
    if (definition.index?.type === 'segment') this.drawer = new SegmentDrawer(grid, definition.index);
  }

  take(reader: FieldReader, records: RecordColumns, index: number): Fate {
    const { placer, seeds, grid, drawer } = this;
    const unplaced = placer.place(reader, records, index);
    if (unplaced) return unplaced;
    const { places, fields } = placer;
    const outside = places.find(([x, y]) => !grid.contains(x, y));
    if (outside) return outOfBounds(grid, outside[0], outside[1]);

    const seed = seeds.length;
    seeds.reserve(1);
    seeds.states.set(seeds.aggregate.empty, seed * seeds.stateSize);
    const filtered = this.measure(seeds, seed);
    if (fields.failure ?? filtered) return fields.failure ?? filtered;
    seeds.length++;
    if (drawer) this.segments.push(places);
    else for (const [x, y] of places) this.points.push(x, y, seed);
    this.lastWeight = drawer?.mostBins(places, deepestLevel(this.definition)) ?? places.length;
    return undefined;
  }

  widen(range: { min: number; max: number }): void {
    const { states, length, stateSize } = this.seeds;
    for (const number of states.subarray(0, length * stateSize)) {
      if (!Number.isFinite(number)) continue;
      range.min = Math.min(range.min, number);
      range.max = Math.max(range.max, number);
    }
  }

  *drain(rollUp: RollUp): Generator<BinnedTile[]> {
    const { points, seeds, drawer } = this;
    const { levels } = this.definition;
    if (!drawer) yield* rollUp.levelsOf(points, levels, seeds);
    else {
      for (const z of levels.toReversed()) {
        this.drawLevel(drawer, z);
        yield* rollUp.levelsOf(points, [z], seeds);
      }
    }
    points.clear();
    seeds.length = 0;
    seeds.sketches = [];
    this.segments = [];
  }

  private drawLevel(drawer: SegmentDrawer, z: number): void {
    const { points, segments } = this;
    const isFaded = fades(this.definition);
    points.clear();
    points.level = z;
    // The faded seeds of the last level go.
    this.seeds.length = segments.length;
    segments.forEach((places, seed) => {
      drawer.draw(places, z, (column, row, weight) => {
        points.pushBin(column, row, isFaded && weight < 1 ? this.fadedSeed(seed, weight) : seed);
      });
    });
  }

  private fadedSeed(seed: number, weight: number): number {
    const { seeds } = this;
    seeds.reserve(1);
    const at = seeds.length * seeds.stateSize;
    seeds.states.copyWithin(at, seed * seeds.stateSize, (seed + 1) * seeds.stateSize);
    seeds.states[at] *= weight;
    return seeds.length++;
  }
}
