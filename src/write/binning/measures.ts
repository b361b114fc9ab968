// What a record adds to a bin, for each kind of aggregate.
import { COMBINATIONS, type ScalarAggregate } from '../../core/aggregate/aggregate.js';
import { scalarAggregate, type SeriesValue, slotNames } from '../../core/aggregate/aggregates.js';
import type { Bins } from '../../core/aggregate/bins.js';
import { distinctCode } from '../../core/aggregate/distinct.js';
import { setLatest } from '../../core/aggregate/latest.js';
import { labelsOf, OTHER, series } from '../../core/aggregate/series.js';
import { LONGEST_WORD_BYTES } from '../../core/aggregate/top-words.js';
import { FILTERED, missing, type Rejection } from '../../formats/fields/rejection.js';
import type { BatchFields } from '../../formats/records/batch-fields.js';
import type { ReadingRules } from '../../formats/records/reading-rules.js';
import { type Definition, timeFields } from '../../model/layer/definition.js';
import { finiteOrNaN, trialOf } from '../../model/modules/module-sketch.js';
import type { RecordPlacer } from './record-placer.js';
import { moduleError, tooLarge } from './refusals.js';

/** Turns an empty state into that of a bin which holds one row of the batch alone. It drops a row that has none. */
export type Measure = (states: Bins, row: number) => void;

const UNDATED: Rejection = {
  reason: 'missing-field',
  detail: 'it has no timestamp, so value.time must name a field',
};

const numbered = (names: readonly string[]): Map<string, number> =>
  new Map(names.map((name, slot) => [name.normalize(), slot]));

function itemOf(get: (row: number) => unknown): Measure {
  return ({ sketches }, row) => void (sketches[row] = get(row));
}

function checkSize(fields: BatchFields, row: number, aggregate: ScalarAggregate, value: number): number {
  if (Math.abs(value) > aggregate.largestValue)
    fields.batch.drop(row, tooLarge(value, aggregate.defaultOutput));
  return value;
}

function seriesMeasure(value: SeriesValue & { field?: string }, fields: BatchFields): Measure {
  const inner = scalarAggregate(value.of, value);
  const names = slotNames(value);
  const slots = series(names, inner);
  if (value.key !== undefined) {
    const key = fields.text(value.key);
    const slotOf = numbered(names);
    const number = value.field === undefined ? (): number => 1 : fields.number(value.field);
    return ({ states, stateSize }, row) => {
      const slot = slotOf.get(key(row));
      if (slot === undefined) fields.batch.drop(row, FILTERED);
      else slots.addTo(slot, states, row * stateSize, checkSize(fields, row, inner, number(row)));
    };
  }
  const getters = names.map((name) => fields.optional(name, value.of === 'count' ? 'text' : 'number'));
  return ({ states, stateSize }, row) => {
    const found = getters.map((get) => get(row));
    if (found.every((number) => number === undefined))
      fields.batch.drop(row, missing(`each of ${names.join(', ')}`));
    found.forEach((number, slot) => {
      if (number === undefined) return;
      const added = value.of === 'count' ? 1 : checkSize(fields, row, inner, Number(number) + 0);
      slots.addTo(slot, states, row * stateSize, added);
    });
  };
}

function latestMeasure(field: string, timeField: string | undefined, fields: BatchFields): Measure {
  const readValue = fields.number(field);
  const readTime = timeField === undefined ? undefined : fields.number(timeField);
  return ({ states, stateSize }, row) => {
    const value = readValue(row);
    const time = readTime?.(row) ?? fields.batch.loggedAt(row);
    if (Number.isNaN(time)) fields.batch.drop(row, UNDATED);
    setLatest(states, row * stateSize, time, value);
  };
}

function valueMeasure(definition: Definition, placer: RecordPlacer, rules: ReadingRules): Measure {
  const { value } = definition;
  const { fields } = placer;
  switch (value.aggregate) {
    case 'series':
      return seriesMeasure(value, fields);
    case 'categories': {
      const labels = labelsOf(value.categories);
      const text = fields.text(value.field);
      const slotOf = numbered(labels);
      const other = labels.indexOf(OTHER);
      return ({ states, stateSize }, row) =>
        void (states[row * stateSize + (slotOf.get(text(row)) ?? other)] = 1);
    }
    case 'top': {
      const text = fields.text(value.field);
      return itemOf((row) => {
        const word = text(row);
        if (Buffer.byteLength(word) > LONGEST_WORD_BYTES)
          fields.batch.drop(row, {
            reason: 'value-too-large',
            detail: `${value.field} is over ${LONGEST_WORD_BYTES} bytes long`,
          });
        return word;
      });
    }
    case 'distinct': {
      const text = fields.text(value.field);
      return itemOf((row) => distinctCode(text(row)));
    }
    case 'latest':
      return latestMeasure(value.field, timeFields(definition).at(-1), fields);
    case 'quantiles':
      return itemOf(fields.number(value.field));
    case 'module':
    case 'imported':
    case 'derived': {
      const aggregate = placer.module?.aggregate;
      const { valueOfRecord = (record: unknown): unknown => record } = aggregate ?? {};
      const tryAdding = aggregate && trialOf(aggregate, rules.rejectsNaNStates);
      return itemOf((row) => {
        const item = valueOfRecord(placer.moduleRecords[row]);
        tryAdding?.(item);
        return item;
      });
    }
    default: {
      const aggregate = scalarAggregate(value.aggregate, value);
      const number = value.field === undefined ? (): number => 1 : fields.number(value.field);
      return ({ states, stateSize }, row) =>
        aggregate.add(states, row * stateSize, checkSize(fields, row, aggregate, number(row)));
    }
  }
}

export function measureOf(definition: Definition, placer: RecordPlacer, rules: ReadingRules): Measure {
  const measure = valueMeasure(definition, placer, rules);
  if (!placer.module) return measure;
  const analytics = Object.values(placer.module.dataAnalytics ?? {});
  return (states, row) => {
    try {
      const first = (row + 1) * states.stateSize - analytics.length;
      analytics.forEach(({ ofRecord, combine }, index) => {
        const number = finiteOrNaN(ofRecord(placer.moduleRecords[row]));
        states.states[first + index] = Number.isNaN(number) ? COMBINATIONS[combine].empty : number;
      });
      measure(states, row);
    } catch (error) {
      placer.batch.drop(row, moduleError(error));
    }
  };
}
