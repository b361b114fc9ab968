// Checks an expression over layers: its names, the kinds of its arguments, its grids, and how much work it is.
import { isDeepStrictEqual } from 'node:util';
import type { Grid } from '../../core/pyramid/grid.js';
import { emptyRasterOver } from '../../core/raster/raster.js';
import { ExpressionError, LIST, namesIn, type Node } from '../../formats/expression/syntax.js';
import type { Definition } from '../../model/layer/definition.js';
import { formatLevels } from '../../model/layer/levels.js';
import { messageOf, quote } from '../../support/errors.js';
import { conditionsIn } from '../query/dimension-filter.js';
import type { StoredLayer } from '../query/layer-reader.js';
import { constantOf, KERNEL_NAMES, numberOf } from './arguments.js';
import { FOCAL_FUNCTIONS } from './focal-functions.js';
import type { Checker } from './function.js';
import { LEVEL_FUNCTIONS } from './level-functions.js';
import { LOCAL_FUNCTIONS } from './local-functions.js';
import { MESH_FUNCTIONS } from './mesh-functions.js';
import type { NamedLayers } from './named-layers.js';
import type { Field, Input, Plan, LevelPass, PassMethod } from './plan.js';
import { SURFACE_FUNCTIONS } from './surface-functions.js';
import { TERRAIN_FUNCTIONS } from './terrain-functions.js';
import { TRACING_FUNCTIONS } from './tracing-functions.js';
import { WHOLE_RASTER_FUNCTIONS } from './whole-raster-functions.js';

const FUNCTIONS = new Map(
  Object.entries({
    ...LOCAL_FUNCTIONS,
    ...FOCAL_FUNCTIONS,
    ...LEVEL_FUNCTIONS,
    ...SURFACE_FUNCTIONS,
    ...MESH_FUNCTIONS,
    ...TERRAIN_FUNCTIONS,
    ...TRACING_FUNCTIONS,
    ...WHOLE_RASTER_FUNCTIONS,
  }),
);
const MOST_NODES = 300;
/** The farthest that an expression may read beyond a tile, in bins and in tiles. */
const LONGEST_REACH = { bins: 128, tiles: 2 };
/** The work allowed per bin, where one term of a weighted sum is 1. This keeps a tile to about a second. */
const MOST_STEPS = 5000;

export interface Checked {
  plan: Plan;
  /** The stored layers that the expression reads, without repeats. All have the same grid. */
  layers: StoredLayer[];
  /** The levels that all of the layers have. */
  levels: number[];
  /** The dimensions that its own filters name. */
  filteredBy: string[];
}

function gridText({ projection, bins }: Definition): string {
  return `${projection.type === 'linear' ? `linear [${projection.bounds.join(', ')}]` : 'Web Mercator'} with ${bins.join(' by ')} bins`;
}

class ExpressionChecker implements Checker {
  readonly layers: StoredLayer[] = [];
  levels: number[] = [];
  private plan: Omit<Plan, 'field'> = { inputs: [], passes: [], fillsGaps: false };
  /** The conditions of the calls of `where` around the part that is being checked. */
  private conditions: Node[] = [];
  readonly filteredBy: string[] = [];
  /** Every use of a stored layer so far. */
  private readonly used: StoredLayer[] = [];
  private reach = 0;
  private nodes = 0;
  private steps = 0;
  private passes = 0;

  constructor(
    private readonly names: NamedLayers,
    /** The derived layers whose expressions are being checked, from the outermost. */
    private readonly path: string[],
  ) {}

  get grid(): Grid | undefined {
    return this.layers.at(0)?.shape.grid;
  }

  planOf(node: Node): Plan {
    const outer = this.plan;
    const reach = this.reach;
    [this.plan, this.reach] = [{ inputs: [], passes: [], fillsGaps: false }, 0];
    const field = this.field(node);
    const plan = { ...this.plan, field };
    [this.plan, this.reach] = [outer, reach];
    return plan;
  }

  field(node: Node, further = 0): Field {
    if (++this.nodes > MOST_NODES)
      throw new ExpressionError(
        `it has over ${MOST_NODES} parts, with those of the layers that it names`,
        node.at,
      );
    this.reach += further;
    const field = this.fieldHere(node);
    this.reach -= further;
    return field;
  }

  input(node: Node, when: Pick<Input, 'time' | 'every'>): Input {
    const named = node.kind === 'name' ? this.names.find(node.name, node.at) : undefined;
    if (!named || !('stored' in named) || !named.stored.time)
      throw new ExpressionError('the name of a layer with time is needed', node.at);
    try {
      named.stored.at(when.time);
      if (when.every !== undefined && when.every !== 'slice')
        named.stored.time.stepsOf('last:1s', when.every);
    } catch (error) {
      throw new ExpressionError(messageOf(error), node.at);
    }
    return this.use({ layer: named.stored, output: named.output, ...when }, node.at);
  }

  filtered(node: Node, filter: Node): Field {
    const outer = this.conditions;
    const before = this.used.length;
    this.conditions = [...outer, ...conditionsIn(filter)];
    const field = this.field(node);
    this.conditions = outer;
    const dimensions = [...new Set(this.used.slice(before).flatMap((layer) => layer.dimensions))];
    const lacking = namesIn(filter).find((name) => !dimensions.includes(name));
    if (dimensions.length === 0) throw new ExpressionError('where needs a layer with dimensions', node.at);
    if (lacking !== undefined)
      throw new ExpressionError(
        `${quote(lacking)} is no dimension; there are ${dimensions.join(', ')}`,
        filter.at,
      );
    this.filteredBy.push(...namesIn(filter));
    return field;
  }

  pass<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table> {
    const pass = this.passOnDemand(nodes, method);
    if (this.reach > LONGEST_REACH.bins)
      throw new ExpressionError(
        `it reaches ${this.reach} bins from ${method.name}, and the limit is ${LONGEST_REACH.bins}`,
        nodes[0].at,
      );
    this.plan.passes.push(pass);
    return pass;
  }

  passOnDemand<Table>(nodes: Node[], method: PassMethod<Table>): LevelPass<Table> {
    const number = this.passes++;
    const plans = nodes.map((node) => this.planOf(node));
    // Numbers and shapes have no tiles, so the pass would find nothing.
    if (plans.every(({ inputs, passes }) => inputs.length + passes.length === 0))
      throw new ExpressionError(
        `${method.name} needs a layer here; for a number or a shape, mask a layer with it`,
        nodes[0].at,
      );
    return { ...method, number, reach: this.reach, plans };
  }

  keepLevels(levels: readonly number[], at: number): void {
    const kept = this.levels.filter((z) => levels.includes(z));
    if (kept.length === 0 && this.layers.length > 0)
      throw new ExpressionError(`the layers before it have the levels ${formatLevels(this.levels)}`, at);
    this.levels = kept;
  }

  fillsGaps(): void {
    this.plan.fillsGaps = true;
  }

  spend(steps: number, at: number): void {
    if ((this.steps += steps) > MOST_STEPS)
      throw new ExpressionError('its neighbourhoods are too much work for a tile; take smaller ones', at);
  }

  private fieldHere(node: Node): Field {
    if (constantOf(node) !== undefined) {
      const value = numberOf(node);
      return (binRange) => emptyRasterOver(binRange, value);
    }
    if (node.kind === 'literal')
      throw new ExpressionError('text stands where a layer or a number is needed', node.at);
    if (node.kind === 'name') return this.named(node.name, node.at);
    const { name, at } = node;
    const check = FUNCTIONS.get(name);
    if (check) return check(node, this);
    const kind =
      name === LIST
        ? 'a list'
        : name === 'slices'
          ? 'a series'
          : name === 'variogram'
            ? 'a semivariogram'
            : KERNEL_NAMES.includes(name) && 'a kernel';
    if (kind) throw new ExpressionError(`${kind} stands where a layer or a number is needed`, at);
    throw new ExpressionError(
      `${quote(name)} is no function; there are ${[...FUNCTIONS.keys()].filter((known) => /^\w/.test(known)).join(', ')}`,
      at,
    );
  }

  private named(written: string, at: number): Field {
    const named = this.names.find(written, at);
    if ('stored' in named) {
      const input = this.use({ layer: named.stored, output: named.output }, at);
      return (binRange, context) => context.read(input, binRange)[0];
    }
    const { name, expression } = named;
    if (this.path.includes(name))
      throw new ExpressionError(`it goes in a circle: ${[...this.path, name].join(' → ')}`, at);
    this.path.push(name);
    try {
      return this.field(expression);
    } catch (error) {
      throw new ExpressionError(`in ${name}, ${messageOf(error)}; that is named`, at);
    } finally {
      this.path.pop();
    }
  }

  private use(input: Omit<Input, 'reach'>, at: number): Input {
    const { layer: name, definition } = input.layer.generation;
    const { layer: firstName, definition: first } = (this.layers.at(0) ?? input.layer).generation;
    if (definition.zones) throw new ExpressionError(`${name} has zones, and no grid`, at);
    if (!isDeepStrictEqual([first.projection, first.bins], [definition.projection, definition.bins]))
      throw new ExpressionError(
        `${name} is ${gridText(definition)}, and ${firstName} is ${gridText(first)}`,
        at,
      );
    const shared =
      this.layers.length === 0 ? definition.levels : this.levels.filter((z) => definition.levels.includes(z));
    if (shared.length === 0)
      throw new ExpressionError(
        `${name} has the levels ${formatLevels(definition.levels)}, and the layers before it ${formatLevels(this.levels)}`,
        at,
      );
    const longest = Math.min(LONGEST_REACH.bins, LONGEST_REACH.tiles * definition.bins[0]);
    if (this.reach > longest)
      throw new ExpressionError(
        `it reaches ${this.reach} bins from ${name}, and the limit is ${longest}`,
        at,
      );
    this.levels = shared;
    if (!this.layers.includes(input.layer)) this.layers.push(input.layer);
    this.used.push(input.layer);
    const layer = input.layer.narrowed(this.conditions);
    return this.plan.inputs[this.plan.inputs.push({ ...input, layer, reach: this.reach }) - 1];
  }
}

/** Checks an expression and plans its evaluation. `name` is the layer that the expression defines, if any. */
export function checkExpression(expression: Node, names: NamedLayers, name?: string): Checked {
  const checker = new ExpressionChecker(names, name === undefined ? [] : [name]);
  const plan = checker.planOf(expression);
  if (checker.layers.length === 0) throw new ExpressionError('it names no layer', expression.at);
  return { plan, layers: checker.layers, levels: checker.levels, filteredBy: checker.filteredBy };
}
