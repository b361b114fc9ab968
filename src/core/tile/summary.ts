import { withRoom } from '../../support/arrays.js';
import { ByteReader, ByteWriter } from '../../support/bytes.js';
import { CorruptDataError, messageOf } from '../../support/errors.js';
import {
  type Aggregate,
  type Analytic,
  COMBINATIONS,
  findOutput,
  type Output,
} from '../aggregate/aggregate.js';
import { Bins, type BinSpan, spanOf, type TileShape } from '../aggregate/bins.js';
import { folded } from '../aggregate/dimensions.js';
import { Histogram, LARGEST_HISTOGRAM_BYTES } from '../aggregate/histogram.js';
import { type TileId, tilePath } from '../pyramid/tile-id.js';
import type { TileFormat } from './bins-codec.js';
import { decodeTile, encodeTile, type Marks } from './tile-codec.js';

/** A tile of up to this size is no longer than its histogram would be, and so is its own summary. */
const SMALL_TILE_BYTES = 512;
/** The summary of one tile starts with the count 1, and a small tile with its format. */
const ONE_TILE = 1;

const scratch = new ByteWriter();
const scratchBins = new WeakMap<Aggregate, { decoded: Bins; gathered: Bins }>();
let scratchValues = new Float64Array(0);

function scratchFor(aggregate: Aggregate): { decoded: Bins; gathered: Bins } {
  const lists = scratchBins.get(aggregate) ?? { decoded: new Bins(aggregate), gathered: new Bins(aggregate) };
  scratchBins.set(aggregate, lists);
  return lists;
}

interface Summarised {
  tile: TileId;
  summary: Buffer;
}

/** The least and the greatest value. Both are null if no bin has a value. */
export interface Extremes {
  min: number | null;
  max: number | null;
}

export function extremesOf({ min, max }: Pick<Histogram, 'min' | 'max'>): Extremes {
  return min <= max ? { min, max } : { min: null, max: null };
}

/** Finds the extremes of the default output. */
export function extremesOfBins(span: BinSpan): Extremes {
  const { bins, start, end } = folded(span);
  const { aggregate, states, stateSize } = bins;
  const { finish } = findOutput(aggregate);
  let min = Infinity;
  let max = -Infinity;
  for (let bin = start; bin < end; bin++) {
    const value = finish(states, bin * stateSize);
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return extremesOf({ min, max });
}

/** Returns an upper bound on the bytes in the summary of one tile. */
export function largestSummary({ outputs, analytics = [] }: Aggregate): number {
  return SMALL_TILE_BYTES + outputs.length * LARGEST_HISTOGRAM_BYTES + analytics.length * 8;
}

/** Encodes a tile and its summary. For a small tile, both are the same buffer. */
export function encodeWithSummary(
  tile: TileId,
  marks: Marks,
  span: BinSpan,
  cellCount: number,
  format: TileFormat,
): { data: Buffer; summary: Buffer } {
  const data = encodeTile(marks, span, cellCount, format);
  // Analytics need a module's code, which the readers of summaries do not have.
  const isSmall = format > 1 && data.length <= SMALL_TILE_BYTES && !span.bins.aggregate.analytics;
  return { data, summary: isSmall ? data : Summary.ofTile(tile, span).encode() };
}

/** Decodes a tile that is its own summary, or else returns undefined. The bins are valid until the next call. */
function smallTileIn({ tile, summary }: Summarised, { grid, aggregate }: TileShape): BinSpan | undefined {
  if (summary[0] === ONE_TILE) return undefined;
  const bins = scratchFor(aggregate).decoded;
  decodeTile(tile, summary, grid.cells, bins);
  return folded(spanOf(bins));
}

/** The spread of the values in one tile or many. Summaries of different tiles merge. */
export class Summary {
  tiles = 0;
  bins = 0;
  /** One histogram for each of the aggregate's outputs. */
  readonly histograms: Histogram[];
  private readonly analytics: readonly Analytic[];
  /** The result of each analytic, which is NaN until a tile supplies a value. */
  private results: number[];

  constructor(aggregate: Aggregate) {
    this.analytics = aggregate.analytics ?? [];
    this.results = this.analytics.map(() => NaN);
    this.histograms = aggregate.outputs.map(() => new Histogram());
  }

  static ofTile(tile: TileId, stored: BinSpan): Summary {
    const span = folded(stored);
    const { aggregate } = span.bins;
    const summary = new Summary(aggregate);
    summary.tiles = 1;
    summary.addBins(span);
    summary.results = summary.analytics.map(({ ofTile }) => ofTile?.(span, tile) ?? NaN);
    return summary;
  }

  /** Merges the summaries of single tiles, in the form in which they are stored and announced. */
  static ofHeaders(headers: Iterable<Summarised>, shape: TileShape): Summary {
    const merged = new Summary(shape.aggregate);
    // The bins of small tiles are gathered first, since a histogram adds values faster in one large batch.
    const { gathered } = scratchFor(shape.aggregate);
    gathered.length = 0;
    for (const header of headers) {
      try {
        const small = smallTileIn(header, shape);
        if (small) {
          for (let bin = 0; bin < small.end; bin++) gathered.append(small.bins, bin);
          if (small.end > 0) merged.tiles++;
        } else merged.mergeEncoded(header.summary);
      } catch (error) {
        throw new CorruptDataError(
          `the summary of tile ${tilePath(header.tile)} is damaged: ${messageOf(error)}`,
        );
      }
    }
    merged.addBins(spanOf(gathered));
    return merged;
  }

  static ofEncoded(summaries: Iterable<Buffer>, aggregate: Aggregate): Summary {
    const merged = new Summary(aggregate);
    for (const summary of summaries) merged.mergeEncoded(summary);
    return merged;
  }

  /** Reads the extremes of a tile's default output, without the cost of decoding that output's histogram. */
  static extremesOf(header: Summarised, shape: TileShape): Extremes {
    const small = smallTileIn(header, shape);
    if (small) return extremesOfBins(small);
    const { aggregate } = shape;
    const reader = new ByteReader(header.summary);
    reader.varint();
    reader.varint();
    for (let index = 0; aggregate.outputs[index].name !== aggregate.defaultOutput; index++) {
      new Histogram().mergeEncoded(reader);
    }
    return extremesOf({ min: reader.float64(), max: reader.float64() });
  }

  mergeEncoded(summary: Buffer): void {
    const reader = new ByteReader(summary);
    const tiles = reader.varint();
    const bins = reader.varint();
    // A tile that has been emptied keeps its row, and does not count.
    if (bins > 0) this.tiles += tiles;
    this.bins += bins;
    for (const histogram of this.histograms) histogram.mergeEncoded(reader);
    this.analytics.forEach(({ combine }, index) => {
      const own = this.results[index];
      const other = reader.float64();
      if (!Number.isNaN(other))
        this.results[index] = Number.isNaN(own) ? other : COMBINATIONS[combine].combine(own, other);
    });
  }

  analyticsByName(): Record<string, number | null> {
    return Object.fromEntries(
      this.analytics.map(({ name }, index) => [
        name,
        Number.isNaN(this.results[index]) ? null : this.results[index],
      ]),
    );
  }

  encode(): Buffer {
    scratch.length = 0;
    scratch.varint(this.tiles);
    scratch.varint(this.bins);
    for (const histogram of this.histograms) histogram.encode(scratch);
    for (const result of this.results) scratch.float64(result);
    return scratch.takePooled();
  }

  private addBins(span: BinSpan): void {
    this.bins += span.end - span.start;
    const { outputs } = span.bins.aggregate;
    for (let index = 0; index < outputs.length; index++)
      addValues(span, outputs[index], this.histograms[index]);
  }
}

function addValues(
  { bins: { states, stateSize }, start, end }: BinSpan,
  { finish, offset }: Output,
  histogram: Histogram,
): void {
  if (stateSize === 1 && offset === 0) {
    histogram.addAll(states.subarray(start, end), end - start);
    return;
  }
  const values = (scratchValues = withRoom(scratchValues, end - start));
  for (let bin = start; bin < end; bin++) values[bin - start] = finish(states, bin * stateSize);
  histogram.addAll(values, end - start);
}
