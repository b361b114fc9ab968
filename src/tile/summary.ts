import {
  type Aggregate,
  type Analytic,
  COMBINATIONS,
  findOutput,
  type Output,
} from '../aggregate/aggregate.js';
import { Bins, type BinSpan, spanOf, type TileShape } from '../aggregate/bins.js';
import { Histogram } from '../aggregate/histogram.js';
import type { TileId } from '../pyramid/tile-id.js';
import { ByteReader, ByteWriter } from '../support/bytes.js';
import type { TileFormat } from './bins-codec.js';
import { decodeTile, encodeTile, type Marks } from './tile-codec.js';

/** A tile of up to this size is no longer than its histogram would be, and so is its own summary. */
const SMALL_TILE_BYTES = 512;
/** The summary of one tile starts with the count 1, and a small tile with its format. */
const ONE_TILE = 1;

const scratch = new ByteWriter();
const scratchBins = new WeakMap<Aggregate, Bins>();

interface Summarised {
  tile: TileId;
  summary: Buffer;
}

/** Null where no bin has a value. */
export interface Extremes {
  min: number | null;
  max: number | null;
}

export function extremesOf({ min, max }: Pick<Histogram, 'min' | 'max'>): Extremes {
  return min <= max ? { min, max } : { min: null, max: null };
}

/** Those of the default output. */
export function extremesOfBins({ bins: { aggregate, states, stateSize }, start, end }: BinSpan): Extremes {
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

/** The bytes of a tile, and those of its summary. For a small tile they are one buffer. */
export function encodeWithSummary(
  tile: TileId,
  marks: Marks,
  span: BinSpan,
  cellCount: number,
  format: TileFormat,
): { data: Buffer; summary: Buffer } {
  const data = encodeTile(marks, span, cellCount, format);
  // Analytics take a module's code, which those who read summaries do not have.
  const isSmall = format > 1 && data.length <= SMALL_TILE_BYTES && !span.bins.aggregate.analytics;
  return { data, summary: isSmall ? data : Summary.ofTile(tile, span).encode() };
}

/** The bins of a tile that is its own summary. They are valid until the next call. */
function smallTileIn({ tile, summary }: Summarised, { grid, aggregate }: TileShape): BinSpan | undefined {
  if (summary[0] === ONE_TILE) return undefined;
  let bins = scratchBins.get(aggregate);
  if (!bins) scratchBins.set(aggregate, (bins = new Bins(aggregate)));
  decodeTile(tile, summary, grid.cells, bins);
  return spanOf(bins);
}

/** The spread of the values in one tile or many. Summaries of different tiles merge. */
export class Summary {
  tiles = 0;
  bins = 0;
  /** One for each of the aggregate's outputs. */
  readonly histograms: Histogram[];
  private readonly analytics: readonly Analytic[];
  /** One for each analytic. NaN until a tile has one. */
  private results: number[];

  constructor(aggregate: Aggregate) {
    this.analytics = aggregate.analytics ?? [];
    this.results = this.analytics.map(() => NaN);
    this.histograms = aggregate.outputs.map(() => new Histogram());
  }

  static ofTile(tile: TileId, span: BinSpan): Summary {
    const { aggregate } = span.bins;
    const summary = new Summary(aggregate);
    summary.addBins(span);
    summary.results = summary.analytics.map(({ ofTile }) => ofTile?.(span, tile) ?? NaN);
    return summary;
  }

  static ofEncoded(summaries: Iterable<Buffer>, aggregate: Aggregate): Summary {
    const merged = new Summary(aggregate);
    for (const summary of summaries) merged.mergeEncoded(summary);
    return merged;
  }

  /** The extremes of a tile's default output, without the cost of decoding the histograms. */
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

  /** Takes the summary of one tile, as it is stored and announced. */
  mergeTile(header: Summarised, shape: TileShape): void {
    const small = smallTileIn(header, shape);
    if (small) this.addBins(small);
    else this.mergeEncoded(header.summary);
  }

  mergeEncoded(summary: Buffer): void {
    const reader = new ByteReader(summary);
    this.tiles += reader.varint();
    this.bins += reader.varint();
    for (const histogram of this.histograms) histogram.mergeEncoded(reader);
    this.analytics.forEach(({ combine }, index) => {
      const [own, other] = [this.results[index], reader.float64()];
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
    this.tiles++;
    this.bins += span.end - span.start;
    const { outputs } = span.bins.aggregate;
    for (let index = 0; index < outputs.length; index++)
      addValues(span, outputs[index], this.histograms[index]);
  }
}

/** Nearly all counts are small integers, which are far quicker to tally in a table than one by one. */
const SMALL_LIMIT = 1024;
const smallTally = new Int32Array(SMALL_LIMIT);

function addValues(
  { bins: { states, stateSize }, start, end }: BinSpan,
  { finish }: Output,
  histogram: Histogram,
): void {
  let smallBits = 0;
  for (let bin = start; bin < end; bin++) {
    const value = finish(states, bin * stateSize);
    const small = value & (SMALL_LIMIT - 1);
    if (small === value) {
      smallTally[small]++;
      smallBits |= small;
    } else if (!Number.isNaN(value)) {
      histogram.add(value, 1);
    }
  }
  for (let value = 0; value <= smallBits; value++) {
    if (smallTally[value] > 0) histogram.add(value, smallTally[value]);
    smallTally[value] = 0;
  }
}
