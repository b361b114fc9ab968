import { buffer } from 'node:stream/consumers';
import avro from 'avsc';
import type { Output } from '../../core/aggregate/aggregate.js';
import type { Bins, TileShape } from '../../core/aggregate/bins.js';
import { blockOfTile } from '../../core/pyramid/ipv4.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import type { ApertureSettings, Definition } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import { range } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { Extremes } from './extremes.js';
import { type BinKind, type BinRecord, type NumberType, type TileRecord, tileSchema } from './tile-schema.js';

const INTEGER_LIMITS: Partial<Record<NumberType, number>> = { int: 2 ** 31, long: 2 ** 53 - 1 };

function kindOf({ value, aperture }: Definition, { aggregate }: TileShape): BinKind {
  const names = aggregate.outputs.map(({ name }) => name).join();
  if (value.aggregate === 'values') return 'series';
  if (aggregate.hasWords || value.aggregate === 'categories') return 'named';
  if (value.aggregate === 'series') return aperture?.named ? 'named' : 'series';
  if (value.aggregate === 'stats' || (value.aggregate === 'imported' && names === 'mean,variance'))
    return 'pair';
  return value.aggregate === 'imported' && aggregate.defaultOutput === '0' ? 'series' : 'number';
}

/** Makes Aperture's Avro tiles of a layer's bins. */
export class ApertureTileWriter {
  readonly shape: TileShape;
  readonly kind: BinKind;
  private readonly numbers: NumberType;
  private readonly outputs: Output[];
  private readonly blank: BinRecord;
  private readonly types: Record<'dense' | 'sparse', avro.Type>;

  constructor(
    private readonly definition: Definition,
    private readonly tileType: ApertureSettings['tileType'],
  ) {
    const { aggregate } = (this.shape = shapeOf(definition));
    const { value, aperture } = definition;
    const kind = (this.kind = kindOf(definition, this.shape));
    const names =
      kind === 'pair' ? ['mean', 'variance'] : kind === 'number' ? [aggregate.defaultOutput] : undefined;
    this.outputs = names
      ? aggregate.outputs.filter(({ name }) => names.includes(name))
      : aggregate.outputs.slice(value.aggregate === 'categories' ? 2 : 0);
    const isMean = value.aggregate === 'mean' || (value.aggregate === 'series' && value.of === 'mean');
    this.numbers = isMean ? 'double' : (aperture?.valueType ?? 'double');
    const empty = isMean ? (aperture?.emptyMean ?? NaN) : 0;
    this.blank =
      kind === 'number' ? { value: empty } : kind === 'pair' ? { key: NaN, value: NaN } : { value: [] };
    const typeOf = (isDense: boolean): avro.Type =>
      avro.Type.forSchema(tileSchema(kind, this.numbers, isDense) as avro.Schema);
    this.types = { dense: typeOf(true), sparse: typeOf(false) };
  }

  async encode(
    address: TileAddress,
    bins: Bins,
    analytics: Record<string, number | null>,
  ): Promise<{ file: Buffer; extremes: Extremes }> {
    const { grid } = this.shape;
    const entries = range(bins.length).map((bin) => ({
      xIndex: grid.columnOfCell(bins.cells[bin]),
      yIndex: grid.rowOfCell(bins.cells[bin]),
      value: this.recordOf(bins, bin),
    }));
    const extremes = new Extremes(this.kind);
    for (const { value } of entries) extremes.add(value);
    if (entries.length < grid.cells) extremes.add(this.blank);

    const tileType = this.tileType ?? (entries.length > grid.cells / 2 ? 'dense' : 'sparse');
    const dense = tileType === 'dense' ? new Array<BinRecord>(grid.cells).fill(this.blank) : undefined;
    if (dense) for (const { xIndex, yIndex, value } of entries) dense[xIndex + yIndex * grid.width] = value;
    const block = this.definition.index?.type === 'ipv4' ? blockOfTile(address) : undefined;
    const meta = {
      ...extremes.byName(),
      ...analytics,
      ...(block && {
        'CIDR Block': block.cidr,
        'Minimum IP Address': block.first,
        'Maximum IP Address': block.last,
      }),
    };
    const record: TileRecord = {
      level: address.z,
      xIndex: address.x,
      yIndex: 2 ** address.z - 1 - address.y,
      xBinCount: grid.width,
      yBinCount: grid.height,
      values: dense ?? entries.sort((a, b) => a.xIndex - b.xIndex || a.yIndex - b.yIndex),
      default: this.blank,
      meta: Object.fromEntries(
        Object.entries(meta).map(([key, value]) => [
          key,
          typeof value === 'string' ? value : JSON.stringify(value),
        ]),
      ),
    };
    const encoder = new avro.streams.BlockEncoder(this.types[tileType], { codec: 'deflate' });
    encoder.end(record);
    return { file: await buffer(encoder), extremes };
  }

  private recordOf({ states, stateSize, words, aggregate }: Bins, bin: number): BinRecord {
    const found = this.outputs.map(({ name, finish }) => ({
      key: name,
      value: finish(states, bin * stateSize),
    }));
    switch (this.kind) {
      case 'number':
        return Number.isNaN(found[0].value) ? this.blank : { value: this.checked(found[0].value) };
      case 'pair':
        return { key: found[0].value, value: found[1].value };
      case 'series':
        if (aggregate.hasWords)
          return {
            value: words[bin].flatMap(({ text, count }) =>
              new Array<{ value: number }>(count).fill({ value: this.checked(Number(text)) }),
            ),
          };
        return {
          value: found.map(({ value }) => ({
            value: this.checked(Number.isNaN(value) && !this.isOfMeans ? 0 : value),
          })),
        };
      case 'named': {
        const all = aggregate.hasWords
          ? words[bin].map(({ text, count }) => ({ key: text, value: count }))
          : found;
        return {
          value: all.flatMap(({ key, value }) =>
            Number.isNaN(value) ? [] : [{ key, value: this.checked(value) }],
          ),
        };
      }
    }
  }

  private get isOfMeans(): boolean {
    const { value } = this.definition;
    return value.aggregate === 'series' && value.of === 'mean';
  }

  private checked(value: number): number {
    const limit = INTEGER_LIMITS[this.numbers];
    if (limit === undefined || (Number.isInteger(value) && value >= -limit && value < limit)) return value;
    throw new TiletideError(`a bin holds ${value}, which is no ${this.numbers}; change aperture.valueType`);
  }
}
