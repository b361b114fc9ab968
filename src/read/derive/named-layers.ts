// Finds the layers that an expression names, and those that they name in turn.
import type { Output } from '../../core/aggregate/aggregate.js';
import {
  ExpressionError,
  layerNamesIn,
  type Node,
  parseExpression,
} from '../../formats/expression/syntax.js';
import { Catalog } from '../../model/catalog/catalog.js';
import { layerNameIn } from '../../model/layer/names.js';
import type { Store } from '../../model/ports/store.js';
import { quote } from '../../support/errors.js';
import type { StoredLayer } from '../query/layer-reader.js';
import { StoredReader } from '../query/stored-reader.js';

export type NamedLayer = { name: string } & ({ stored: StoredLayer; output: Output } | { expression: Node });

export class NamedLayers {
  constructor(
    private readonly layers: Map<string, StoredLayer | Node>,
    private readonly all: readonly string[] = [...layers.keys()],
  ) {}

  /** Loads the layers that an expression needs. The expression replaces any existing layer called `name`. */
  static async load(store: Store, name: string, expression: Node): Promise<NamedLayers> {
    const catalog = new Catalog(store);
    const entries = (await catalog.entries()).filter(({ current }) => current);
    const all = [...new Set([...entries.map((entry) => entry.name), name])];
    const layers = new Map<string, StoredLayer | Node>([[name, expression]]);
    for (const waiting = [expression]; waiting.length > 0;) {
      for (const written of waiting.splice(0).flatMap(layerNamesIn)) {
        const entry = entries.find((candidate) => candidate.name === layerNameIn(written, all));
        const generation = entry && !layers.has(entry.name) && (await catalog.generation(entry, 'current'));
        if (!generation) continue;
        const { derive } = generation.definition;
        if (derive === undefined) layers.set(entry.name, await StoredReader.open(store, generation));
        else layers.set(entry.name, waiting[waiting.push(parseExpression(derive)) - 1]);
      }
    }
    return new NamedLayers(layers, all);
  }

  /** The text of all the expressions, so that a change to any of them gives its dependants a new generation id. */
  get digest(): string {
    return JSON.stringify([...this.layers].filter(([, layer]) => 'kind' in layer));
  }

  find(written: string, at: number): NamedLayer {
    const name = layerNameIn(written, [...this.layers.keys()]);
    const layer = name === undefined ? undefined : this.layers.get(name);
    if (name === undefined || !layer) {
      const hint = this.all.some(
        (other) => other.startsWith(`${written}-`) || other.includes(`-${written.split('.')[0]}`),
      )
        ? ' (a name with - goes in backticks)'
        : '';
      throw new ExpressionError(`no layer is named ${quote(written)}${hint}`, at);
    }
    const asked = written === name ? undefined : written.slice(name.length + 1);
    if ('kind' in layer) {
      if (asked === undefined || asked === 'value') return { name, expression: layer };
      throw new ExpressionError(`${name} has only the output value`, at);
    }
    const { outputs, defaultOutput } = layer.shape.aggregate;
    const output = outputs.find((candidate) => candidate.name === (asked ?? defaultOutput));
    if (output) return { name, stored: layer, output };
    throw new ExpressionError(`${name} has the outputs ${outputs.map((other) => other.name).join(', ')}`, at);
  }
}
