// A bin's values as cells of CSV, and as properties in GeoJSON.
import type { Aggregate, Output } from '../../core/aggregate/aggregate.js';
import type { Bins } from '../../core/aggregate/bins.js';
import { joinCsvRow, spreadsheetSafe } from '../../formats/records/csv.js';
import type { Definition } from '../../model/layer/definition.js';
import { type DimensionValue, isOther } from '../../model/state/dictionaries.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type GroupBin, groupingPlace, recordsIn } from '../query/value-groups.js';

const OTHER_CELL = '(other)';
/** The names that an export may give to what is not an output. */
const FIXED_NAMES = ['z', 'x', 'y', 'col', 'row', 'zone', 'value', 'label', 'words'];

export function textCell(text: string): string {
  return joinCsvRow([spreadsheetSafe(text)]);
}

/** Formats a dimension's value. Real text that looks like the other value gains an apostrophe, as a formula does. */
export function dimensionCell(value: DimensionValue): string {
  if (isOther(value)) return OTHER_CELL;
  if (typeof value !== 'string') return String(value ?? '');
  return textCell(value.replace(/^'+/, '') === OTHER_CELL ? `'${value}` : value);
}

/** Puts a prefix before a column's name for as long as another column has that name. */
export function freeColumn(name: string, prefix: string, taken: readonly string[]): string {
  return taken.includes(name) ? freeColumn(`${prefix}.${name}`, prefix, taken) : name;
}

/** The two columns that a split adds: the dimension's value, and the number of records. The others keep their names. */
export class GroupColumns {
  readonly place: number;
  /** The names as CSV cells, with a comma before each. */
  readonly header: string;
  private readonly valueName: string;
  private readonly recordsName: string;

  /** Throws if the layer cannot be split by the dimension. */
  constructor(reader: LayerReader, groupBy: string) {
    const { aggregate } = reader.shape;
    const outputs = hasLoneOutput(reader.generation.definition, aggregate) ? [] : aggregate.outputs;
    const taken = [...FIXED_NAMES, ...outputs.flatMap(({ name }) => [name, `output.${name}`])];
    this.place = groupingPlace(reader, groupBy);
    this.recordsName = freeColumn('records', 'group', taken);
    this.valueName = freeColumn(groupBy, 'dimension', [...taken, this.recordsName]);
    this.header = `,${textCell(this.valueName)},${this.recordsName}`;
  }

  cells({ value, bins, bin }: GroupBin): string {
    return `,${dimensionCell(value)},${recordsIn(bins, bin)}`;
  }

  properties({ value, bins, bin }: GroupBin): object {
    return { [this.valueName]: value, [this.recordsName]: recordsIn(bins, bin) };
  }
}

/** Tells whether a layer has a single output, which is exported under the name `value`. */
function hasLoneOutput({ value }: Definition, { outputs }: Aggregate): boolean {
  return outputs.length === 1 && value.aggregate !== 'series';
}

export function valueHeader(definition: Definition, aggregate: Aggregate): string {
  const names = hasLoneOutput(definition, aggregate) ? ['value'] : aggregate.outputs.map(({ name }) => name);
  return [...names, ...(aggregate.hasWords ? ['words'] : [])].map(textCell).join(',');
}

/** Formats a bin's values as CSV cells, with a comma before each. */
export function valueCells({ aggregate, states, stateSize, words }: Bins, bin: number): string {
  let cells = '';
  for (const { finish, labels } of aggregate.outputs) {
    const value = finish(states, bin * stateSize);
    cells += labels ? `,${textCell(labels[value])}` : Number.isNaN(value) ? ',' : `,${value}`;
  }
  return aggregate.hasWords ? `${cells},${textCell(JSON.stringify(words[bin]))}` : cells;
}

/**
 * Builds the GeoJSON properties of a bin or zone, which `own` identifies. Without `bins` it has no records, and its
 * values are NaN, which JSON writes as null.
 */
export function valueProperties(
  { shape: { aggregate }, generation }: LayerReader,
  own: object,
  output: Output,
  { bins, bin }: { bins?: Bins; bin: number },
): object {
  const valueOf = ({ finish }: Output): number => (bins ? finish(bins.states, bin * bins.stateSize) : NaN);
  const first = {
    ...own,
    value: valueOf(output),
    label: output.labels?.[valueOf(output)],
    words: aggregate.hasWords ? (bins?.words[bin] ?? []) : undefined,
  };
  const others = (hasLoneOutput(generation.definition, aggregate) ? [] : aggregate.outputs).map(
    (other): [string, unknown] => [
      Object.hasOwn(first, other.name) ? `output.${other.name}` : other.name,
      other.labels?.[valueOf(other)] ?? valueOf(other),
    ],
  );
  return { ...first, ...Object.fromEntries(others) };
}
