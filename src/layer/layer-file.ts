import { type Document, isNode, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { readWholeText } from '../files/byte-source.js';
import { messageOf, quote, UsageError } from '../support/errors.js';
import type { Layer } from './definition.js';
import { KNOWN_KEYS, type LayerInput, layerSchema } from './layer-schema.js';

const MAX_FILE_BYTES = 2 ** 20;

/** Reads a layer file, or checks a layer that is written in code. */
export async function loadLayer(layer: string | LayerInput): Promise<Layer> {
  if (typeof layer !== 'string') return check(layer, () => 'the layer');
  if (!/\.(ya?ml|json)$/i.test(layer))
    throw new UsageError(`${layer}: expected a layer file that ends in .yaml, .yml or .json`);

  const text = await readWholeText(layer, MAX_FILE_BYTES).catch((error: unknown) => {
    throw new UsageError(messageOf(error));
  });
  const lines = new LineCounter();
  // JSON is YAML too, and this parser also notices repeated keys.
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), {
    lineCounter: lines,
    prettyErrors: false,
    logLevel: 'error',
  });
  const at = (offset?: number): string =>
    offset === undefined ? layer : `${layer}:${lines.linePos(offset).line}`;
  const syntaxError = document.errors.at(0);
  if (syntaxError) throw new UsageError(`${at(syntaxError.pos[0])}: ${syntaxError.message}`);

  return check(contentsOf(document, layer), (path) => {
    const node = document.getIn(path, true);
    return at(isNode(node) ? node.range?.[0] : undefined);
  });
}

function contentsOf(document: Document, file: string): unknown {
  try {
    return document.toJS();
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`);
  }
}

function check(written: unknown, locate: (path: PropertyKey[]) => string): Layer {
  const result = layerSchema.safeParse(written);
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt key also shows as a missing one, and the spelling is the cause.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path;
  throw new UsageError(`${locate(path)}: ${explain(issue, written)}`);
}

function explain(issue: z.core.$ZodIssue, written: unknown): string {
  const key = issue.path.join('.');
  if (issue.code === 'unrecognized_keys') {
    const unknown = [...issue.path, issue.keys[0]].join('.');
    return `unknown key ${quote(unknown)}; expected one of ${KNOWN_KEYS[key]?.join(', ') ?? ''}`;
  }
  if (key === '') return `expected ${issue.message}`;
  // A shorthand's text stands where its mapping would.
  const found = issue.path.reduce<unknown>(
    (parent, step) =>
      typeof parent === 'string' && step !== 'field' && step !== 'bounds'
        ? parent
        : (parent as Record<PropertyKey, unknown> | undefined)?.[step],
    written,
  );
  if (found === undefined) return `${key} is missing; expected ${issue.message}`;
  return `${key} is ${JSON.stringify(found).slice(0, 80)}; expected ${issue.message}`;
}
