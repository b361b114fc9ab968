// Parses the expression language into a tree. No part of an expression is ever run as JavaScript.
import { quote } from '../../support/errors.js';

const LONGEST = 4000;
const DEEPEST = 50;
/** Each operator of a chain adds a level to the tree, which is checked and run by recursion. */
const LONGEST_CHAIN = 500;
/** The name of the call that square brackets make. */
export const LIST = '[]';

/** A node of the syntax tree. `at` is its position in the source, from 1. An operator is a call named by its sign. */
export type Node = { at: number } & (
  | { kind: 'literal'; value: number | string | boolean }
  | { kind: 'name'; name: string }
  | { kind: 'call'; name: string; args: Node[] }
);

export class ExpressionError extends Error {
  constructor(problem: string, at: number) {
    super(`${problem}, at character ${at}`);
  }
}

interface Token {
  kind: 'number' | 'text' | 'name' | 'sign' | 'end';
  text: string;
  at: number;
}

/** Each step of a name is bare or in backticks, where two backticks stand for one. */
const QUOTED_STEP = /`(?:[^`]|``)+`/u.source;
const NAME = String.raw`(?:${QUOTED_STEP}|\$?[\p{L}_][\p{L}\p{M}\p{N}_]*)(?:\.(?:${QUOTED_STEP}|[\p{L}\p{M}\p{N}_]+))*`;
const TOKEN = new RegExp(
  [
    /(?<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/u.source,
    /(?<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')/u.source,
    `(?<name>${NAME})`,
    /(?<sign>[<>=!]=|<>|&&|\|\||[-+*/%<>=!(),[\]])/u.source,
  ].join('|'),
  'iuy',
);
const SYNONYMS = new Map(Object.entries({ '&&': 'and', '||': 'or', '=': '==', '<>': '!=' }));
const KEYWORDS = ['and', 'or', 'not', 'in', 'true', 'false'];

/** The operators by precedence, from the lowest to the highest. */
const LEVELS = [
  ['or'],
  ['and'],
  ['not'],
  ['==', '!=', '<', '<=', '>', '>=', 'in'],
  ['+', '-'],
  ['*', '/', '%'],
];
const COMPARISONS = 3;

function tokensOf(source: string): Token[] {
  const tokens: Token[] = [];
  for (let at = source.search(/\S|$/); at < source.length; at += source.slice(at).search(/\S|$/)) {
    if (/^\d{4}-\d\d-\d\d/.test(source.slice(at)))
      throw new ExpressionError('a date is written as date("2024-03-04")', at + 1);
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(source);
    if (!match) {
      const isQuote = '"\'`'.includes(source[at]);
      throw new ExpressionError(
        isQuote ? 'a quote is not closed' : `${quote(source[at])} has no meaning`,
        at + 1,
      );
    }
    const [text] = match;
    const kind = (['number', 'text', 'name'] as const).find((group) => match.groups?.[group]) ?? 'sign';
    if (KEYWORDS.includes(text.toLowerCase()))
      tokens.push({ kind: 'sign', text: text.toLowerCase(), at: at + 1 });
    else tokens.push({ kind, text: SYNONYMS.get(text) ?? text, at: at + 1 });
    at += text.length;
  }
  return [...tokens, { kind: 'end', text: '', at: source.length + 1 }];
}

class Parser {
  private next = 0;
  private depth = 0;

  constructor(private readonly tokens: Token[]) {}

  whole(): Node {
    const node = this.level(0);
    if (this.tokens[this.next].kind !== 'end') throw this.unexpected('an operator');
    return node;
  }

  private level(index: number): Node {
    if (index === LEVELS.length) return this.operand();
    if (LEVELS[index][0] === 'not') {
      const not = this.take('not');
      return not ? call(not, [this.nested(() => this.level(index))]) : this.level(index + 1);
    }
    let left = this.level(index + 1);
    const not =
      index === COMPARISONS && this.tokens.at(this.next + 1)?.text === 'in' ? this.take('not') : undefined;
    for (let sign = this.take(...LEVELS[index]); sign; sign = this.take(...LEVELS[index])) {
      left = call(sign, [left, ...(sign.text === 'in' ? this.list() : [this.level(index + 1)])]);
    }
    return not ? call(not, [left]) : left;
  }

  private operand(): Node {
    const prefix = this.take('-', '!');
    if (prefix)
      return call({ ...prefix, text: prefix.text === '!' ? 'not' : 'negate' }, [
        this.nested(() => this.operand()),
      ]);
    if (this.take('(')) {
      const inner = this.nested(() => this.level(0));
      this.expect(')');
      return inner;
    }
    const token = this.tokens[this.next];
    const { kind, text, at } = token;
    if (kind === 'sign' && text === '[') return call({ ...token, text: LIST }, this.list());
    if (this.take('true', 'false')) return { kind: 'literal', value: text === 'true', at };
    if (kind === 'sign' || kind === 'end') throw this.unexpected('a value or a name');
    this.next++;
    if (kind === 'number') return { kind: 'literal', value: Number(text), at };
    if (kind === 'text')
      return {
        kind: 'literal',
        value: text
          .slice(1, -1)
          .replace(/\\(["'\\])/g, '$1')
          .normalize(),
        at,
      };
    if (text.includes('`')) return { kind, name: unquoted(text), at };
    return this.tokens[this.next].text === '(' ? call(token, this.list()) : { kind, name: text, at };
  }

  private list(): Node[] {
    const closing = this.expect('(', '[').text === '(' ? ')' : ']';
    const items: Node[] = [];
    do items.push(this.nested(() => this.level(0)));
    while (this.take(','));
    this.expect(closing);
    return items;
  }

  private nested(parse: () => Node): Node {
    if (++this.depth > DEEPEST)
      throw new ExpressionError(`it nests deeper than ${DEEPEST}`, this.tokens[this.next].at);
    const node = parse();
    this.depth--;
    return node;
  }

  private take(...signs: string[]): Token | undefined {
    const token = this.tokens[this.next];
    return token.kind === 'sign' && signs.includes(token.text) ? this.tokens[this.next++] : undefined;
  }

  private expect(...signs: string[]): Token {
    const token = this.take(...signs);
    if (!token) throw this.unexpected(quote(signs[0]));
    return token;
  }

  private unexpected(wanted: string): ExpressionError {
    const { kind, text, at } = this.tokens[this.next];
    return new ExpressionError(`${wanted} is missing before ${kind === 'end' ? 'the end' : quote(text)}`, at);
  }
}

function unquoted(name: string): string {
  return name.replace(new RegExp(QUOTED_STEP, 'gu'), (step) => step.slice(1, -1).replaceAll('``', '`'));
}

/** Spells a field's name for an expression. */
export function nameInExpression(name: string): string {
  const isBare =
    !name.includes('`') && new RegExp(`^${NAME}$`, 'u').test(name) && !KEYWORDS.includes(name.toLowerCase());
  return isBare ? name : `\`${name.replaceAll('`', '``')}\``;
}

/** Spells a text as a constant of an expression. */
export function textInExpression(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

function call({ text, at }: Token, args: Node[]): Node {
  return { kind: 'call', name: text, args, at };
}

export function parseExpression(source: string): Node {
  if (source.length > LONGEST)
    throw new ExpressionError(`it is longer than ${LONGEST} characters`, LONGEST + 1);
  const node = new Parser(tokensOf(source)).whole();
  checkHeight(node, 0);
  return node;
}

function checkHeight(node: Node, above: number): void {
  if (node.kind !== 'call') return;
  if (above >= LONGEST_CHAIN)
    throw new ExpressionError(`it chains more than ${LONGEST_CHAIN} operators`, node.at);
  for (const arg of node.args) checkHeight(arg, above + 1);
}

export function namesIn(node: Node): string[] {
  if (node.kind === 'call') return node.args.flatMap(namesIn);
  return node.kind === 'name' ? [node.name] : [];
}

/** Lists the layers that a derived layer's expression names. The names in the filter of a `where` are dimensions. */
export function layerNamesIn(node: Node): string[] {
  if (node.kind !== 'call') return namesIn(node);
  return (node.name === 'where' ? node.args.slice(0, 1) : node.args).flatMap(layerNamesIn);
}
