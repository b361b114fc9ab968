// The value of the newest record, and its time.
import { type Aggregate, storedOutput } from '../../../core/aggregate/aggregate.js';
import type { Rejection } from '../../../formats/fields/rejection.js';
import { aggregateKind } from './kind.js';

// A bin's state is these two numbers. It is stored, so their order is fixed.
const TIME = 0;
const VALUE = 1;

const UNDATED: Rejection = {
  reason: 'missing-field',
  detail: 'it has no timestamp, so value.time must name a field',
};

const aggregate: Aggregate = {
  empty: [-Infinity, -Infinity],
  outputs: [storedOutput('latest', VALUE), storedOutput('time', TIME)],
  defaultOutput: 'latest',
  merge(states, at, others, otherAt) {
    const time = others[otherAt + TIME];
    const value = others[otherAt + VALUE];
    // When two records have the same time, the larger value stays, so that their order does not matter.
    if (time < states[at + TIME] || (time === states[at + TIME] && value <= states[at + VALUE])) return;
    states[at + TIME] = time;
    states[at + VALUE] = value;
  },
};

export const latest = aggregateKind({
  keys: ({ field }) => ({ field, time: field }),
  aggregate: () => aggregate,
  measure({ field }, fields, timeField) {
    const readValue = fields.number(field);
    const readTime = timeField === undefined ? undefined : fields.number(timeField);
    return ({ states, stateSize }, row) => {
      const value = readValue(row);
      const time = readTime?.(row) ?? fields.batch.loggedAt(row);
      if (Number.isNaN(time)) fields.batch.drop(row, UNDATED);
      states[row * stateSize + TIME] = time;
      states[row * stateSize + VALUE] = value;
    };
  },
});
