import { Cover } from '../../core/geometry/cover.js';
import type { Plane, Shape } from '../../core/geometry/shape.js';
import {
  across,
  choose,
  coalesce,
  combine,
  defined,
  map,
  mask,
  maxN,
  minN,
  reclassify,
  xor,
} from '../../core/raster/local.js';
import { createRaster, emptyRasterOver } from '../../core/raster/raster.js';
import { burn } from '../../core/raster/rasterize.js';
import type { Statistic } from '../../core/raster/reducers.js';
import { FUNCTIONS } from '../../formats/expression/functions.js';
import { ExpressionError, type Node } from '../../formats/expression/syntax.js';
import { shapeOfWkt } from '../../formats/shapes/zone-file.js';
import { planeOf } from '../../model/layer/definition.js';
import { parseLevels } from '../../model/layer/levels.js';
import { messageOf } from '../../support/errors.js';
import { type Call, checkCount, listOf, numberOf, placed, textOf } from './arguments.js';
import type { Checker, RasterFunction } from './function.js';
import type { Field } from './plan.js';

const ACROSS: Statistic[] = [
  'sum',
  'min',
  'max',
  'mean',
  'median',
  'variance',
  'stddev',
  'majority',
  'minority',
  'variety',
];

type Arithmetic = (a: number, b: number) => number | boolean;

function cellwise(count: number, apply: Arithmetic): RasterFunction {
  return (call, checker) => {
    checkCount(call, count);
    const [a, b = a] = call.args.map((node) => checker.field(node));
    return (binRange, context) => {
      const first = a(binRange, context);
      return combine(first, count === 1 ? first : b(binRange, context), apply);
    };
  };
}

/** Computes a statistic over the steps of `slices(layer)`, and skips the steps in which a bin has no value. */
function seriesOf(call: Call, checker: Checker, statistic: Statistic): Field {
  checkCount(call, 1, 2);
  const input = checker.input(call.args[0], { every: call.args.length > 1 ? textOf(call.args[1]) : 'slice' });
  return (binRange, context) => {
    const steps = context.read(input, binRange);
    return steps.length === 0 ? emptyRasterOver(binRange) : across(steps, statistic, { skipNoData: true });
  };
}

function statisticOf(statistic: Statistic): RasterFunction {
  return (call, checker) => {
    const [first] = call.args;
    if (call.args.length === 1 && first.kind === 'call' && first.name === 'slices')
      return seriesOf(first, checker, statistic);
    if (call.args.length === 1)
      throw new ExpressionError(`${call.name} takes several layers, or slices(layer)`, call.at);
    const fields = call.args.map((node) => checker.field(node));
    return (binRange, context) =>
      across(
        fields.map((field) => field(binRange, context)),
        statistic,
      );
  };
}

function ranked(pick: typeof minN): RasterFunction {
  return (call, checker) => {
    checkCount(call, 2, Infinity);
    checker.fillsGaps();
    const n = numberOf(call.args[0]);
    const fields = call.args.slice(1).map((node) => checker.field(node));
    placed(call, () => pick(n, [createRaster(0, 0)]));
    if (n >= fields.length)
      throw new ExpressionError(
        `${call.name}: n counts from 0, so it can be at most ${fields.length - 1} here`,
        call.at,
      );
    return (binRange, context) =>
      pick(
        n,
        fields.map((field) => field(binRange, context)),
      );
  };
}

function shapeOf(node: Node, plane: Plane | undefined): Shape {
  const wkt = textOf(node);
  try {
    return shapeOfWkt(wkt, plane);
  } catch (error) {
    throw new ExpressionError(messageOf(error), node.at);
  }
}

const OWN: Record<string, RasterFunction> = {
  and: cellwise(2, (a, b) => a !== 0 && b !== 0),
  or: cellwise(2, (a, b) => a !== 0 || b !== 0),
  not: cellwise(1, (a) => a === 0),
  xor(call, checker) {
    checkCount(call, 2);
    const [a, b] = call.args.map((node) => checker.field(node));
    return (binRange, context) => xor(a(binRange, context), b(binRange, context));
  },
  min_n: ranked(minN),
  max_n: ranked(maxN),
  in({ args: [subject, ...members] }, checker) {
    const field = checker.field(subject);
    const numbers = members.map(numberOf);
    return (binRange, context) => map(field(binRange, context), (value) => numbers.includes(value));
  },
  if(call, checker) {
    checkCount(call, 2, 3);
    const fields = call.args.map((node) => checker.field(node));
    return (binRange, context) => {
      const [condition, then, otherwise = NaN] = fields.map((field) => field(binRange, context));
      return choose(condition, then, otherwise);
    };
  },
  defined(call, checker) {
    checkCount(call, 1);
    checker.fillsGaps();
    const field = checker.field(call.args[0]);
    return (binRange, context) => defined(field(binRange, context));
  },
  coalesce(call, checker) {
    checkCount(call, 2, Infinity);
    checker.fillsGaps();
    const fields = call.args.map((node) => checker.field(node));
    return (binRange, context) =>
      fields.map((field) => field(binRange, context)).reduce((known, next) => coalesce(known, next));
  },
  mask(call, checker) {
    checkCount(call, 2);
    const [field, by] = call.args.map((node) => checker.field(node));
    return (binRange, context) => mask(field(binRange, context), by(binRange, context));
  },
  polygon(call, checker) {
    checkCount(call, 1);
    checker.fillsGaps();
    const [wkt] = call.args;
    // The text is checked now, but the shape is placed only once the grid is known.
    shapeOf(wkt, {});
    let shape: Shape | undefined;
    return (binRange, { definition, grid, z }) => {
      shape ??= shapeOf(wkt, planeOf(definition));
      return burn(new Cover(grid, z, shape), binRange, 1);
    };
  },
  reclassify(call, checker) {
    checkCount(call, 3);
    const field = checker.field(call.args[0]);
    const [breaks, classes] = call.args.slice(1).map((list) => listOf(list, numberOf));
    placed(call, () => reclassify(createRaster(0, 0), breaks, classes));
    return (binRange, context) => reclassify(field(binRange, context), breaks, classes);
  },
  levels(call, checker) {
    checkCount(call, 2);
    const field = checker.field(call.args[0]);
    const list = call.args[1];
    const levels = parseLevels(list.kind === 'literal' ? String(list.value) : '');
    if (!levels) throw new ExpressionError('levels in quotes are needed, such as "0-9"', list.at);
    checker.keepLevels(levels, list.at);
    return field;
  },
  where(call, checker) {
    checkCount(call, 2);
    return checker.filtered(call.args[0], call.args[1]);
  },
  at(call, checker) {
    checkCount(call, 2);
    const input = checker.input(call.args[0], { time: textOf(call.args[1]) });
    return (binRange, context) => context.read(input, binRange)[0];
  },
};

/**
 * The bin-by-bin functions: the numeric functions of filters, and those that only layers need. True is 1 and false is
 * 0.
 */
export const LOCAL_FUNCTIONS: Record<string, RasterFunction> = {
  ...Object.fromEntries(
    [...FUNCTIONS]
      .filter(([, { takes }]) => takes === 'number' || takes === 'same')
      .map(([name, { count, apply }]) => [name, cellwise(count, apply as Arithmetic)]),
  ),
  ...Object.fromEntries(ACROSS.map((statistic) => [statistic, statisticOf(statistic)])),
  ...OWN,
};
