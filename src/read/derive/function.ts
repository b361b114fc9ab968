import type { Grid } from '../../core/pyramid/grid.js';
import type { Node } from '../../formats/expression/syntax.js';
import type { Call } from './arguments.js';
import type { Field, Input, LevelPass, PassMethod } from './plan.js';

/** The services that the checker offers to the functions of the expression language. */
export interface Checker {
  /** The grid of the layers that have been named so far. */
  readonly grid: Grid | undefined;
  /** Checks an argument that is a raster. `further` is how many bins beyond each bin range the caller will read. */
  field(node: Node, further?: number): Field;
  /** Checks an expression whose layers are read only as far as their records meet a filter. */
  filtered(node: Node, filter: Node): Field;
  /** Checks an argument that names a layer with time, and registers a read of that layer at the given time. */
  input(node: Node, when: Pick<Input, 'time' | 'every'>): Input;
  /** Registers a pass that runs before any tile of its level is computed. */
  pass<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table>;
  passOnDemand<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table>;
  /** Restricts the derived layer to those of its levels that are in `levels`. */
  keepLevels(levels: readonly number[], at: number): void;
  /** Declares that the function can have values where its arguments have none. */
  fillsGaps(): void;
  /** Adds to the work per bin, and throws if the total exceeds the limit. */
  spend(steps: number, at: number): void;
}

/** Checks a call's arguments, and returns the field that evaluates the call. */
export type RasterFunction = (call: Call, checker: Checker) => Field;
