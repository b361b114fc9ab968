// The stored layers of an expression, each at the time at which it is read.
import { hash } from 'node:crypto';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { Period } from '../query/layer-reader.js';
import type { Input, Plan } from './plan.js';

const MOST_STEPS = 400;

function inputsIn({ inputs, surveys }: Plan): Input[] {
  return [...inputs, ...surveys.flatMap(({ plans }) => plans.flatMap(inputsIn))];
}

/** The time or the steps at which an input is read. A layer without time is the same at any. */
function timesOf({ layer, time: own, every }: Input, asked: string | undefined): (string | undefined)[] {
  const { time } = layer;
  if (!time || every === undefined) return [time && (own ?? asked)];
  const steps = time.stepsOf(asked, every === 'slice' ? time.settings.slice : every);
  if (steps.length > MOST_STEPS)
    throw new UsageError(
      `slices of ${layer.generation.layer} has ${steps.length} steps at that time, and the limit is ${MOST_STEPS}`,
    );
  return steps.map((step) => time.textOf(step));
}

export class InputPeriods {
  /** Each once, since uses of one layer at one time share their reads. */
  readonly all: Period[];
  readonly digest: string;
  private readonly byInput = new Map<Input, Period[]>();

  constructor(plan: Plan, time: string | undefined) {
    const shared = new Map<string, Period>();
    for (const input of [plan, ...(plan.field.drawing?.ofLevel.plans ?? [])].flatMap(inputsIn)) {
      const periods = timesOf(input, time).map((own) => input.layer.at(own));
      this.byInput.set(
        input,
        periods.map((period) => entryOf(shared, period.scope, () => period)),
      );
    }
    this.all = [...shared.values()];
    this.digest = hash('sha256', [...shared.keys()].join()).slice(0, 16);
  }

  of(input: Input): Period[] {
    return this.byInput.get(input) ?? [];
  }

  /** Those of some plans, each with the furthest that any reaches into it. */
  reaches(plans: readonly Plan[]): [Period, number][] {
    const reaches = new Map<Period, number>();
    for (const input of plans.flatMap(({ inputs }) => inputs))
      for (const period of this.of(input))
        reaches.set(period, Math.max(input.reach, reaches.get(period) ?? 0));
    return [...reaches];
  }
}
