// A bin's values as cells of CSV.
import type { Aggregate } from '../aggregate/aggregate.js';
import type { Definition } from '../layer/definition.js';
import { joinCsvRow, spreadsheetSafe } from '../records/csv.js';
import type { Bins } from '../tile/bins.js';

export function textCell(text: string): string {
  return joinCsvRow([spreadsheetSafe(text)]);
}

/** Whether a layer's one output goes by the name `value`. */
export function hasLoneOutput({ value }: Definition, { outputs }: Aggregate): boolean {
  return outputs.length === 1 && value.aggregate !== 'series';
}

export function valueHeader(definition: Definition, aggregate: Aggregate): string {
  const names = hasLoneOutput(definition, aggregate) ? ['value'] : aggregate.outputs.map(({ name }) => name);
  return [...names, ...(aggregate.hasWords ? ['words'] : [])].map(textCell).join(',');
}

/** Each behind a comma. */
export function valueCells({ aggregate, states, stateSize, words }: Bins, bin: number): string {
  let cells = '';
  for (const { finish, labels } of aggregate.outputs) {
    const value = finish(states, bin * stateSize);
    cells += labels ? `,${textCell(labels[value])}` : Number.isNaN(value) ? ',' : `,${value}`;
  }
  return aggregate.hasWords ? `${cells},${textCell(JSON.stringify(words[bin]))}` : cells;
}
