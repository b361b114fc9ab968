import { hash } from 'node:crypto';
import { findOutput } from '../../core/aggregate/aggregate.js';
import { ExpressionError, namesIn, type Node, parseExpression } from '../../formats/expression/syntax.js';
import type { Generation } from '../../model/catalog/generation.js';
import type { Value } from '../../model/layer/aggregates/kinds.js';
import { DERIVED_VALUE } from '../../model/layer/definition.js';
import { shapeOf } from '../../model/layer/shape.js';
import type { Store } from '../../model/ports/store.js';
import { UsageError } from '../../support/errors.js';
import { type LayerReader, requireTime, type StoredLayer } from '../query/layer-reader.js';
import { type Checked, checkExpression } from './checker.js';
import { DerivedView } from './derived-view.js';
import { NamedLayers } from './named-layers.js';
import type { Rounds } from './rounds.js';

/** An expression does not fit the layers that it names, as they are now. */
export class DerivationError extends UsageError {}

function readerOf(
  own: Generation,
  checked: Checked,
  salt: string,
  options: { value?: Value; rounds?: Rounds; isBlankAtZero?: boolean; conditions?: readonly Node[] },
): LayerReader {
  const { plan, layers, levels, filteredBy } = checked;
  const { value = DERIVED_VALUE, rounds, isBlankAtZero, conditions = [] } = options;
  const names = [...filteredBy, ...conditions.flatMap(namesIn)];
  const definitions = layers.map(({ generation }) => generation.definition);
  const { projection, bins, crs, index, raster } =
    definitions.find((definition) => definition.raster?.size) ?? definitions[0];
  const timed = layers.find(({ time }) => time);
  const generation = {
    id: hash('sha256', [own.id, salt, ...layers.map((layer) => layer.generation.id)].join()).slice(0, 16),
    layer: own.layer,
    createdAt: own.createdAt,
    definition: {
      source: own.definition.source,
      derive: own.definition.derive ?? salt,
      value,
      ...{ levels, projection, bins, time: timed?.generation.definition.time },
      ...(projection.type === 'linear' && { crs, raster }),
      ...(index?.type === 'strip' && { index }),
    },
  };
  const { grid, aggregate } = shapeOf(generation.definition);
  const outputs = aggregate.outputs.map((output) => ({ ...output, isBlankAtZero }));
  const reader: LayerReader = {
    generation,
    shape: { grid, aggregate: { ...aggregate, outputs } },
    time: timed?.time,
    sources: layers.map((layer) => layer.narrowed(conditions)),
    dimensions: [...new Set(layers.flatMap(({ dimensions }) => dimensions))],
    filteredBy: names.length > 0 ? names : undefined,
    narrowed: (more) => readerOf(own, checked, salt, { ...options, conditions: [...conditions, ...more] }),
    at(time) {
      if (time !== undefined) requireTime(reader, 'time');
      return new DerivedView(reader, plan, time, conditions, rounds);
    },
  };
  return reader;
}

/** Checks a derived generation against the layers that its names point to now. */
export async function openDerived(
  store: Store,
  generation: Generation,
  derive: string,
  rounds?: Rounds,
): Promise<LayerReader> {
  try {
    const expression = parseExpression(derive);
    const names = await NamedLayers.load(store, generation.layer, expression);
    return readerOf(generation, checkExpression(expression, names, generation.layer), names.digest, {
      rounds,
    });
  } catch (error) {
    throw error instanceof ExpressionError
      ? new DerivationError(`${generation.layer}: derive: ${error.message}`)
      : error;
  }
}

/** Returns a reader for the kernel density of one output of a stored layer. The output keeps its name. */
export function smoothed(layer: StoredLayer, output: string): LayerReader {
  const expression: Node = {
    kind: 'call',
    name: 'smooth',
    args: [{ kind: 'name', name: `layer.${output}`, at: 1 }],
    at: 1,
  };
  try {
    return readerOf(
      layer.generation,
      checkExpression(expression, new NamedLayers(new Map([['layer', layer]]))),
      `smooth(${output})`,
      {
        value: { aggregate: 'derived', outputs: [output], words: false },
        isBlankAtZero: findOutput(layer.shape.aggregate, output).isBlankAtZero,
      },
    );
  } catch (error) {
    throw error instanceof ExpressionError
      ? new UsageError(`smooth: ${error.message.replace(/, at character \d+$/, '')}`)
      : error;
  }
}
