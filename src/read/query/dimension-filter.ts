// Filters over a layer's dimensions. Each combination of values is tested once, and never each record.
import { hash } from 'node:crypto';
import { type CodeCombination, codeIn } from '../../core/aggregate/dimensions.js';
import { compileCondition, type Scope } from '../../formats/expression/condition.js';
import {
  ExpressionError,
  nameInExpression,
  namesIn,
  type Node,
  parseExpression,
  textInExpression,
} from '../../formats/expression/syntax.js';
import { converterOf } from '../../formats/fields/convert.js';
import { declaredField, type Scalar, type ScalarType, scalarTypeOf } from '../../formats/fields/field.js';
import type { Generation } from '../../model/catalog/generation.js';
import { type Dictionaries, type DimensionValue, isOther } from '../../model/state/dictionaries.js';
import { quote, UsageError } from '../../support/errors.js';
import { nearestName } from '../../support/nearest-name.js';
import type { LayerReader } from './layer-reader.js';

/** The other value equals no real one: all text has been through UTF-8, which cannot hold half a surrogate pair. */
const OTHER_AS: Record<ScalarType, Scalar | undefined> = { text: '\ud800', number: NaN, boolean: undefined };
const TELLING_APART = ['==', '!=', 'in', 'defined'];

/** Gives the reader of those of a layer's records that meet a filter, or the same reader without one. */
export function filtered(reader: LayerReader, where: string | undefined): LayerReader {
  if (where === undefined) return reader;
  try {
    const conditions = conditionsIn(parseExpression(where));
    for (const condition of conditions) refuseBareText(reader, condition);
    for (const name of conditions.flatMap(namesIn)) dimensionNamed(reader, name, 'where');
    if (reader.dimensions.length === 0) throw new UsageError(`where is given, but ${dimensionsText(reader)}`);
    return reader.narrowed(conditions);
  } catch (error) {
    throw error instanceof ExpressionError ? new UsageError(`where: ${error.message}`) : error;
  }
}

/** Throws for a comparison such as `kind == bus`, whose text lacks its quotes. */
function refuseBareText({ dimensions }: LayerReader, node: Node): void {
  if (node.kind !== 'call' || node.name !== '==') return;
  const [left, right] = node.args;
  if (left.kind !== 'name' || right.kind !== 'name') return;
  if (!dimensions.includes(left.name) || dimensions.includes(right.name)) return;
  const spelling =
    right.name === 'null'
      ? `not defined(${nameInExpression(left.name)})`
      : exampleFilter(left.name, right.name);
  throw new UsageError(
    `where names ${quote(right.name)}, which is no dimension; if it is a value, write ${spelling}`,
  );
}

/** Gives a dimension's place among a layer's, or throws. `asked` names the parameter that needs it. */
export function dimensionNamed(reader: LayerReader, name: string, asked: string): number {
  const index = reader.dimensions.indexOf(name);
  if (index >= 0) return index;
  const nearest = nearestName(name, reader.dimensions);
  const example =
    nearest === undefined
      ? ''
      : `; write ${asked}=${asked === 'where' ? exampleFilter(nearest, 'VALUE') : nearest}`;
  throw new UsageError(
    `${asked} names ${quote(name)}, which is no dimension; ${dimensionsText(reader)}${example}`,
  );
}

export function dimensionsText({ generation, dimensions }: LayerReader): string {
  return dimensions.length === 0
    ? `${generation.layer} has no dimensions; add them to its layer file, and rebuild it`
    : `the dimensions of ${generation.layer} are ${dimensions.join(', ')}`;
}

export function exampleFilter(dimension: string, value: string): string {
  return `${nameInExpression(dimension)} == ${textInExpression(value)}`;
}

/** Splits a filter at its outermost `and`s, since an input of a derived layer may have only some of its dimensions. */
export function conditionsIn(node: Node): Node[] {
  return node.kind === 'call' && node.name === 'and' ? node.args.flatMap(conditionsIn) : [node];
}

/** Keeps the conditions that are about a layer's own dimensions. Throws for one that is about some, and others too. */
export function conditionsFor({ layer, definition }: Generation, conditions: readonly Node[]): Node[] {
  const { dimensions = [] } = definition;
  return conditions.filter((condition) => {
    const names = namesIn(condition);
    const lacking = names.find((name) => !dimensions.includes(name));
    if (lacking === undefined) return dimensions.length > 0;
    const own = names.find((name) => dimensions.includes(name));
    if (own === undefined) return false;
    throw new ExpressionError(
      `${layer} has ${own} but not ${lacking}, so join the conditions on them by and`,
      condition.at,
    );
  });
}

/** Lists the dimensions whose values are ordered or computed with, and not just told apart. */
function namesLookedInto(node: Node): string[] {
  if (node.kind !== 'call') return namesIn(node);
  const tellsApart = TELLING_APART.includes(node.name);
  return node.args.flatMap((arg) => (tellsApart && arg.kind === 'name' ? [] : namesLookedInto(arg)));
}

export class DimensionFilter {
  /** The part of an ETag that tells this filter from others. */
  readonly tag: string;
  /** The dimensions that it names. */
  readonly names: string[];
  private readonly tests: ((combination: CodeCombination) => boolean)[];
  private readonly verdicts = new Map<CodeCombination, boolean>();

  /** Throws if the types in a condition do not fit. */
  constructor(
    readonly conditions: readonly Node[],
    { definition }: Generation,
    readonly dictionaries: Dictionaries,
  ) {
    const { dimensions = [], fields } = definition;
    const scopeOf = (hidden: string[]): Scope => ({
      typeOf(name) {
        const field = declaredField(fields, name);
        return field && scalarTypeOf(field);
      },
      optional(name, type) {
        const dimension = dimensions.indexOf(name);
        const read = valueReader(name, type, hidden.includes(name) ? undefined : OTHER_AS[type]);
        return (combination) => read(dictionaries.all[dimension].values[codeIn(combination, dimension) - 1]);
      },
    });
    // A condition that looks into a value must hold too if the other value is unknown, since its stand-in is made up.
    this.tests = conditions.flatMap((condition) => {
      const looked = namesLookedInto(condition);
      return (looked.length > 0 ? [[], looked] : [[]]).map((hidden) =>
        compileCondition(condition, scopeOf(hidden)),
      );
    });
    this.names = [...new Set(conditions.flatMap(namesIn))];
    const text = JSON.stringify(conditions, (key, value: unknown) =>
      key === 'at' ? undefined : value === Infinity ? 'Infinity' : value,
    );
    this.tag = `-w${hash('sha256', text).slice(0, 24)}`;
  }

  /** The dictionaries must cover the combination. */
  readonly passes = (combination: CodeCombination): boolean => {
    let verdict = this.verdicts.get(combination);
    if (verdict === undefined)
      this.verdicts.set(combination, (verdict = this.tests.every((test) => test(combination))));
    return verdict;
  };

  /** Gives true also for a combination that is newer than the dictionaries, and has them read again. */
  mayPass(combination: CodeCombination): boolean {
    const { dictionaries } = this;
    const codes = dictionaries.all.map((_, dimension) => codeIn(combination, dimension));
    if (codes.every((code, dimension) => code <= dictionaries.all[dimension].values.length))
      return this.passes(combination);
    dictionaries.cover(codes).catch(() => undefined);
    return true;
  }
}

/** A dimension without a declared type is kept as text, and is read as what it is compared with. */
function valueReader(
  name: string,
  type: ScalarType,
  other: Scalar | undefined,
): (value: DimensionValue) => Scalar | undefined {
  const convert = converterOf(name, { type: type === 'boolean' ? 'boolean' : 'double' });
  return (value) => {
    if (isOther(value)) return other;
    if (typeof value !== 'string' || type === 'text') return value ?? undefined;
    const converted = convert(value);
    return typeof converted === 'object' ? undefined : converted;
  };
}
