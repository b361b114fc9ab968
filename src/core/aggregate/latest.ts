import { type Aggregate, storedOutput } from './aggregate.js';

const TIME = 0;
const VALUE = 1;

/** The value of the newest record, and its time. Of two with the same time the larger stays, whichever came first. */
export const latest: Aggregate = {
  empty: [-Infinity, -Infinity],
  outputs: [storedOutput('latest', VALUE), storedOutput('time', TIME)],
  defaultOutput: 'latest',
  merge(states, at, others, otherAt) {
    const time = others[otherAt + TIME];
    const value = others[otherAt + VALUE];
    if (time < states[at + TIME] || (time === states[at + TIME] && value <= states[at + VALUE])) return;
    states[at + TIME] = time;
    states[at + VALUE] = value;
  },
};

export function setLatest(states: Float64Array, at: number, time: number, value: number): void {
  states[at + TIME] = time;
  states[at + VALUE] = value;
}
