// Type-checks an expression, and compiles it into a function that evaluates one row of the current batch.
import { quote } from '../../support/errors.js';
import type { Scalar, ScalarType } from '../fields/field.js';
import { FUNCTIONS } from './functions.js';
import { ExpressionError, type Node } from './syntax.js';

const TYPE_NAMES = { number: 'a number', text: 'text', boolean: 'true or false' };
const SPECIAL_FORMS = ['and', 'or', 'in', 'defined'];
const TWO_CONSTANTS = 'it compares constants; quotes make text, and a name goes bare or in backticks';

/** Evaluates an expression for one row. Undefined stands for a missing value, as null does in SQL. */
type Evaluator = (row: number) => Scalar | undefined;

type Call = Extract<Node, { kind: 'call' }>;

export interface Scope {
  /** Returns a name's declared type, or undefined if the type is to be inferred from where the name is used. */
  typeOf(name: string): ScalarType | undefined;
  optional(name: string, type: ScalarType): Evaluator;
}

/** Compiles a test of a row, which fails if the result is missing. Throws if the expression is not a condition. */
export function compileCondition(node: Node, scope: Scope): (row: number) => boolean {
  const evaluate = new Compiler(scope).compile(node, 'boolean');
  return (row) => evaluate(row) === true;
}

class Compiler {
  constructor(private readonly scope: Scope) {}

  compile(node: Node, wanted: ScalarType): Evaluator {
    const type = this.typeOf(node) ?? wanted;
    if (type !== wanted)
      throw new ExpressionError(`${TYPE_NAMES[type]} stands where ${TYPE_NAMES[wanted]} is needed`, node.at);
    if (node.kind === 'literal') return () => node.value;
    if (node.kind === 'name') return this.scope.optional(node.name, type);
    return SPECIAL_FORMS.includes(node.name) ? this.specialForm(node) : this.application(node);
  }

  private typeOf(node: Node): ScalarType | undefined {
    if (node.kind === 'name') return this.scope.typeOf(node.name);
    if (node.kind === 'call')
      return SPECIAL_FORMS.includes(node.name) ? 'boolean' : FUNCTIONS.get(node.name)?.gives;
    return typeof node.value === 'string' ? 'text' : typeof node.value === 'number' ? 'number' : 'boolean';
  }

  private alike(nodes: Node[], otherwise: ScalarType): Evaluator[] {
    const type = nodes.map((node) => this.typeOf(node)).find((known) => known !== undefined) ?? otherwise;
    return nodes.map((node) => this.compile(node, type));
  }

  private specialForm(node: Call): Evaluator {
    const { name, args } = node;
    if (name === 'defined') {
      checkCount(node, 1);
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

  private application(node: Call): Evaluator {
    const signature = FUNCTIONS.get(node.name);
    if (!signature) {
      const known = [...FUNCTIONS.keys(), 'defined'].filter((name) => /^(?!not$|negate$)\w/.test(name));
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
