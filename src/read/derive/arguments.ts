// Reads the arguments of a call, and checks that each is of the kind that its function expects.
import { annulus, circle, gaussian, type Kernel, kernel, square, wedge } from '../../core/raster/kernel.js';
import { FUNCTIONS } from '../../formats/expression/functions.js';
import { ExpressionError, LIST, type Node } from '../../formats/expression/syntax.js';
import { messageOf } from '../../support/errors.js';

export type Call = Extract<Node, { kind: 'call' }>;

export function checkCount({ name, args, at }: Call, least: number, most = least): void {
  if (args.length >= least && args.length <= most) return;
  const counts = most === least ? least : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
  throw new ExpressionError(`${name} takes ${counts} argument${most === 1 ? '' : 's'}`, at);
}

/** Runs `make`, and turns a RangeError of the raster library into an error at the call's position. */
export function placed<T>({ name, at }: Call, make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw error instanceof RangeError ? new ExpressionError(`${name}: ${messageOf(error)}`, at) : error;
  }
}

/** Evaluates a constant expression. Returns undefined if the node is more than arithmetic on numbers. */
export function constantOf(node: Node): number | undefined {
  if (node.kind !== 'call')
    return node.kind === 'literal' && typeof node.value !== 'string' ? Number(node.value) : undefined;
  const signature = FUNCTIONS.get(node.name);
  if (signature?.takes !== 'number' || signature.count !== node.args.length) return undefined;
  const args = node.args.map(constantOf);
  return args.includes(undefined) ? undefined : Number(signature.apply(...(args as never[])));
}

export function numberOf(node: Node): number {
  const value = constantOf(node);
  if (value !== undefined && Number.isFinite(value)) return value;
  throw new ExpressionError('a number is needed', node.at);
}

export function textOf(node: Node): string {
  if (node.kind === 'literal' && typeof node.value === 'string') return node.value;
  throw new ExpressionError('text in quotes is needed', node.at);
}

export function listOf<T>(node: Node, itemOf: (item: Node) => T): T[] {
  if (node.kind === 'call' && node.name === LIST) return node.args.map(itemOf);
  throw new ExpressionError('a list in square brackets is needed', node.at);
}

/** The kernel shapes, each with its minimum and maximum number of arguments. */
const SHAPES = new Map<string, [make: (...numbers: number[]) => Kernel, least: number, most: number]>([
  ['square', [square, 1, 1]],
  ['circle', [circle, 1, 1]],
  ['annulus', [annulus, 2, 2]],
  ['wedge', [wedge, 3, 3]],
  ['gaussian', [gaussian, 2, 3]],
]);

export const KERNEL_NAMES = [...SHAPES.keys(), 'kernel'];

export function kernelOf(node: Node): Kernel {
  if (node.kind !== 'call' || !KERNEL_NAMES.includes(node.name))
    throw new ExpressionError(`one of ${KERNEL_NAMES.join(', ')} is needed, such as square(1)`, node.at);
  const [make, least, most] = SHAPES.get(node.name) ?? [undefined, 1, 1];
  checkCount(node, least, most);
  return placed(
    node,
    () => make?.(...node.args.map(numberOf)) ?? kernel(listOf(node.args[0], (row) => listOf(row, numberOf))),
  );
}
