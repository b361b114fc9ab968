// The Avro records of Aperture Tiles. Tile rows count upwards, and bin rows downwards.

export type NumberType = 'double' | 'float' | 'int' | 'long';

/** A bin holds one number, a mean with a variance, a list of numbers, or a list of texts with numbers. */
export type BinKind = 'number' | 'pair' | 'series' | 'named';

export interface BinRecord {
  key?: number;
  value: number | { key?: string; value: number }[];
}

export interface SparseEntry {
  xIndex: number;
  yIndex: number;
  value: BinRecord;
}

export interface TileRecord {
  level: number;
  xIndex: number;
  yIndex: number;
  xBinCount: number;
  yBinCount: number;
  values: BinRecord[] | SparseEntry[];
  default?: BinRecord | null;
  meta?: Record<string, string> | null;
}

const record = (name: string, fields: Record<string, unknown>): object => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const list = (items: object): object => ({ type: 'array', items });

function binSchema(kind: BinKind, value: NumberType): object {
  if (kind === 'number') return record('recordType', { value });
  if (kind === 'pair') return record('recordType', { key: 'double', value: 'double' });
  return record('recordType', {
    value: list(record('entryType', kind === 'named' ? { key: 'string', value } : { value })),
  });
}

/** Builds a tile's schema. Its unions have no default, since strict parsers refuse the default that Aperture writes. */
export function tileSchema(kind: BinKind, numbers: NumberType, isDense: boolean): object {
  const bin = binSchema(kind, numbers);
  return {
    namespace: 'ar.avro',
    ...record(isDense ? 'denseTile' : 'sparseTile', {
      ...Object.fromEntries(
        ['level', 'xIndex', 'yIndex', 'xBinCount', 'yBinCount'].map((name) => [name, 'int']),
      ),
      values: list(isDense ? bin : record('entry', { xIndex: 'int', yIndex: 'int', value: bin })),
      default: ['null', 'recordType'],
      meta: ['null', { type: 'map', values: 'string' }],
    }),
  };
}
