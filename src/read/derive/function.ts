import type { Grid } from '../../core/pyramid/grid.js';
import type { Node } from '../../formats/expression/syntax.js';
import type { Call } from './arguments.js';
import type { Field, Input, LevelPass, PassMethod } from './plan.js';

/** What a function of the language may ask of the checker. */
export interface Checker {
  /** That of the layers which have been named so far. */
  readonly grid: Grid | undefined;
  /** `further` is how many bins beyond each bin range it will be asked for. */
  field(node: Node, further?: number): Field;
  /** A layer's name, with the time at which it is read. */
  input(node: Node, when: Pick<Input, 'time' | 'every'>): Input;
  /** It is run before any tile of its level. */
  pass<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table>;
  passOnDemand<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table>;
  /** Leaves the layer only those of its levels that are among these. */
  keepLevels(levels: readonly number[], at: number): void;
  /** Says that the function can have values where its arguments have none. */
  fillsGaps(): void;
  /** Adds to the work for each bin. */
  spend(steps: number, at: number): void;
}

/** Checks a call's arguments, and gives what works it out. */
export type RasterFunction = (call: Call, checker: Checker) => Field;
