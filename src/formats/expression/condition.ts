// Type-checks an expression, and compiles it into a function that evaluates one row of the current batch.
import { quote } from '../../support/errors.js';
import type { Scalar, ScalarType } from '../fields/field.js';
import { AMBIGUOUS, plainNumber } from '../fields/number-text.js';
import { FUNCTIONS } from './functions.js';
import { ExpressionError, type Node } from './syntax.js';

const TYPE_NAMES = { number: 'a number', text: 'text', boolean: 'true or false' };
const SPECIAL_FORMS = ['and', 'or', 'in', 'defined'];
/** These take any number of arguments, or arguments of any type. */
const VALUE_FORMS = new Map<string, ScalarType | undefined>([
  ['if', undefined],
  ['coalesce', undefined],
  ['concat', 'text'],
  ['pad', 'text'],
  ['number', 'number'],
]);
const LONGEST_PAD = 100;
const TWO_CONSTANTS = 'it compares constants; quotes make text, and a name goes bare or in backticks';

/** Evaluates an expression for one row. Undefined stands for a missing value, as null does in SQL. */
type Evaluator = (row: number) => Scalar | undefined;

type Call = Extract<Node, { kind: 'call' }>;

export interface Scope {
  /** Returns a name's declared type, or undefined if the type is to be inferred from where the name is used. */
  typeOf(name: string): ScalarType | undefined;
  optional(name: string, type: ScalarType): Evaluator;
  /** Makes a test of whether a name has a value in any form, such as an object. Only records have such values. */
  presence?(name: string): (row: number) => boolean;
}

/** Compiles a test of a row, which fails if the result is missing. Throws if the expression is not a condition. */
export function compileCondition(node: Node, scope: Scope): (row: number) => boolean {
  const evaluate = new Compiler(scope).compile(node, 'boolean');
  return (row) => evaluate(row) === true;
}

/** Compiles an expression of any type. One whose type is not known from its parts is read as `otherwise`. */
export function compileValue(node: Node, scope: Scope, otherwise: ScalarType): Evaluator {
  return new Compiler(scope).compile(node, typeOfExpression(node, (name) => scope.typeOf(name)) ?? otherwise);
}

/** Gives undefined where the type depends on how the expression is used. */
export function typeOfExpression(node: Node, typeOfName: Scope['typeOf']): ScalarType | undefined {
  if (node.kind === 'name') return typeOfName(node.name);
  if (node.kind === 'literal')
    return typeof node.value === 'string' ? 'text' : typeof node.value === 'number' ? 'number' : 'boolean';
  if (SPECIAL_FORMS.includes(node.name)) return 'boolean';
  if (node.name !== 'if' && node.name !== 'coalesce')
    return VALUE_FORMS.get(node.name) ?? FUNCTIONS.get(node.name)?.gives;
  const choices = node.name === 'if' ? node.args.slice(1) : node.args;
  return choices.map((choice) => typeOfExpression(choice, typeOfName)).find((type) => type !== undefined);
}

class Compiler {
  constructor(private readonly scope: Scope) {}

  compile(node: Node, wanted: ScalarType): Evaluator {
    const type = this.typeOf(node) ?? wanted;
    if (type !== wanted)
      throw new ExpressionError(`${TYPE_NAMES[type]} stands where ${TYPE_NAMES[wanted]} is needed`, node.at);
    if (node.kind === 'literal') return () => node.value;
    if (node.kind === 'name') return this.scope.optional(node.name, type);
    if (VALUE_FORMS.has(node.name)) return this.valueForm(node, type);
    return SPECIAL_FORMS.includes(node.name) ? this.specialForm(node) : this.application(node);
  }

  private typeOf(node: Node): ScalarType | undefined {
    return typeOfExpression(node, (name) => this.scope.typeOf(name));
  }

  private alike(nodes: Node[], otherwise: ScalarType): Evaluator[] {
    const type = nodes.map((node) => this.typeOf(node)).find((known) => known !== undefined) ?? otherwise;
    return nodes.map((node) => this.compile(node, type));
  }

  private specialForm(node: Call): Evaluator {
    const { name, args } = node;
    if (name === 'defined') {
      checkCount(node, 1);
      if (args[0].kind === 'name' && this.scope.presence) return this.scope.presence(args[0].name);
      const [value] = this.alike(args, 'text');
      return (row) => value(row) !== undefined;
    }
    if (name === 'in') {
      if (args.every(({ kind }) => kind === 'literal')) throw new ExpressionError(TWO_CONSTANTS, node.at);
      const [value, ...items] = this.alike(args, 'number');
      return (row) => {
        const found = value(row);
        return found === undefined ? undefined : items.some((item) => item(row) === found);
      };
    }
    const [left, right] = args.map((arg) => this.compile(arg, 'boolean'));
    const decisive = name === 'or';
    return (row) => {
      const first = left(row);
      if (first === decisive) return decisive;
      const second = right(row);
      return second === decisive || first !== undefined ? second : undefined;
    };
  }

  private valueForm(node: Call, type: ScalarType): Evaluator {
    const { name, args } = node;
    if (name === 'if') {
      checkCount(node, 3);
      const condition = this.compile(args[0], 'boolean');
      const [then, otherwise] = args.slice(1).map((arg) => this.compile(arg, type));
      return (row) => (condition(row) === true ? then(row) : otherwise(row));
    }
    if (name === 'coalesce')
      return args
        .map((arg) => this.compile(arg, type))
        .reduceRight((rest, first) => (row) => first(row) ?? rest(row));
    if (name === 'concat')
      return args
        .map((arg) => this.asText(arg))
        .reduce((start, next) => (row) => {
          const left = start(row);
          const right = left === undefined ? undefined : next(row);
          return right === undefined ? undefined : `${String(left)}${String(right)}`;
        });
    return name === 'pad' ? this.pad(node) : this.number(node);
  }

  private asText(node: Node): Evaluator {
    const [value] = this.alike([node], 'text');
    return (row) => value(row)?.toString();
  }

  private pad(node: Call): Evaluator {
    checkCount(node, 2);
    const text = this.asText(node.args[0]);
    const width = node.args[1];
    const length = width.kind === 'literal' && typeof width.value === 'number' ? width.value : NaN;
    if (!Number.isInteger(length) || length > LONGEST_PAD)
      throw new ExpressionError(`pad takes a width that is a whole number up to ${LONGEST_PAD}`, width.at);
    return (row) => text(row)?.toString().padStart(length, '0');
  }

  private number(node: Call): Evaluator {
    checkCount(node, 1);
    const [value] = this.alike(node.args, 'number');
    return (row) => {
      const found = value(row);
      const plain = typeof found === 'string' ? plainNumber(found, '.') : found;
      const number = plain === undefined || plain === AMBIGUOUS ? NaN : Number(plain);
      return Number.isFinite(number) ? number : undefined;
    };
  }

  private application(node: Call): Evaluator {
    const signature = FUNCTIONS.get(node.name);
    if (!signature) {
      const known = [...FUNCTIONS.keys(), 'defined', ...VALUE_FORMS.keys()].filter((name) =>
        /^(?!not$|negate$)\w/.test(name),
      );
      throw new ExpressionError(`${quote(node.name)} is none of the functions ${known.join(', ')}`, node.at);
    }
    const { takes, count, apply } = signature;
    checkCount(node, count);
    const args =
      takes === 'same' ? this.alike(node.args, 'number') : node.args.map((arg) => this.compile(arg, takes));
    // No function takes more than two arguments, so no argument list is allocated for each row.
    const first = args[0];
    const second = args.at(1);
    const evaluate: Evaluator = (row) => {
      const left = first(row);
      const right = second ? second(row) : left;
      if (left === undefined || right === undefined) return undefined;
      const result = apply(left as never, right as never);
      return typeof result === 'number' && !Number.isFinite(result) ? undefined : result;
    };
    if (!node.args.every(({ kind }) => kind === 'literal')) {
      if (!signature.takesConstants) return evaluate;
      throw new ExpressionError(
        `${node.name}() takes text in quotes; give a column this type under fields`,
        node.at,
      );
    }
    if (takes === 'same') throw new ExpressionError(TWO_CONSTANTS, node.at);
    // A mistyped date would otherwise filter out every record.
    const constant = evaluate(0);
    if (constant === undefined) throw new ExpressionError(`this ${node.name} has no clear value`, node.at);
    return () => constant;
  }
}

function checkCount({ name, args, at }: Call, count: number): void {
  if (args.length !== count)
    throw new ExpressionError(`${name} takes ${count === 1 ? '1 argument' : `${count} arguments`}`, at);
}
