// Turns each record into the state of a bin, for the aggregates that take more than one number.
import { COMBINATIONS } from '../../core/aggregate/aggregate.js';
import type { ReadingRules } from '../../formats/records/reading-rules.js';
import { addsItem, type Measure } from '../../model/layer/aggregates/kind.js';
import { kindOf } from '../../model/layer/aggregates/kinds.js';
import { type Definition, timeFields } from '../../model/layer/definition.js';
import { finiteOrNaN, trialOf } from '../../model/modules/module-sketch.js';
import type { RecordPlacer } from './record-placer.js';
import { moduleError } from './refusals.js';

function valueMeasure(definition: Definition, placer: RecordPlacer, rules: ReadingRules): Measure {
  const { value } = definition;
  const kind = kindOf(value);
  if (kind) return kind.measure(value, placer.fields, timeFields({ time: definition.time, value }).at(-1));
  const aggregate = placer.module?.aggregate;
  const { valueOfRecord = (record: unknown): unknown => record } = aggregate ?? {};
  const tryAdding = aggregate && trialOf(aggregate, rules.rejectsNaNStates);
  return addsItem((row) => {
    const item = valueOfRecord(placer.moduleRecords[row]);
    tryAdding?.(item);
    return item;
  });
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
