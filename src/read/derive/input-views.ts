// The stored layers of an expression, each at the time at which it is read.
import { hash } from 'node:crypto';
import type { Node } from '../../formats/expression/syntax.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { LayerView } from '../query/layer-reader.js';
import type { Input, Plan } from './plan.js';

const MOST_STEPS = 400;

function inputsIn({ inputs, passes }: Plan): Input[] {
  return [...inputs, ...passes.flatMap(({ plans }) => plans.flatMap(inputsIn))];
}

/** Lists the times at which an input is read: one time, or each step of a series. A layer without time ignores them. */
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

export class InputViews {
  /** The distinct views. Uses of one layer at the same time share a view, and so share their reads. */
  readonly all: LayerView[];
  readonly digest: string;
  private readonly byInput = new Map<Input, LayerView[]>();

  constructor(plan: Plan, time: string | undefined, conditions: readonly Node[]) {
    const shared = new Map<string, LayerView>();
    for (const input of [plan, ...(plan.field.drawing?.ofLevel.plans ?? [])].flatMap(inputsIn)) {
      const views = timesOf(input, time).map((own) => input.layer.narrowed(conditions).at(own));
      this.byInput.set(
        input,
        views.map((view) => entryOf(shared, view.scope, () => view)),
      );
    }
    this.all = [...shared.values()];
    this.digest = hash('sha256', [...shared.keys()].join()).slice(0, 16);
  }

  of(input: Input): LayerView[] {
    return this.byInput.get(input) ?? [];
  }

  /** Lists the views that the plans read, each with the longest reach of any of its uses. */
  reaches(plans: readonly Plan[]): [LayerView, number][] {
    const reaches = new Map<LayerView, number>();
    for (const input of plans.flatMap(({ inputs }) => inputs))
      for (const view of this.of(input)) reaches.set(view, Math.max(input.reach, reaches.get(view) ?? 0));
    return [...reaches];
  }
}
