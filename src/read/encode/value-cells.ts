// A bin's values as cells of CSV, and as properties in GeoJSON.
import type { Aggregate, Output } from '../../core/aggregate/aggregate.js';
import type { Bins } from '../../core/aggregate/bins.js';
import { joinCsvRow, spreadsheetSafe } from '../../formats/records/csv.js';
import type { Definition } from '../../model/layer/definition.js';
import type { LayerReader } from '../query/layer-reader.js';

export function textCell(text: string): string {
  return joinCsvRow([spreadsheetSafe(text)]);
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
