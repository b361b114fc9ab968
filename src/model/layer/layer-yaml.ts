// Parses the YAML of layer files and config files. No message here quotes the text, since a config file holds secrets.
import {
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  LineCounter,
  type Node,
  parseDocument,
  Parser,
  visit,
} from 'yaml';
import { messageOf, UsageError } from '../../support/errors.js';

const DEEPEST = 64;
const MOST_ALIASES = 1000;
const MOST_REPEATED_CHARACTERS = 2 ** 20;
const TOO_DEEP = `lists and mappings are nested more than ${DEEPEST} deep here`;

/** The characters that look like a space or like nothing, and that YAML takes for letters. */
const ODD_SPACE = String.raw`(?<space>(?! )[\p{Z}\v\f\u0085\u200b\u2060\ufeff])`;
const ODD_INDENT = new RegExp(String.raw`^[ \t]*${ODD_SPACE}`, 'gmu');
const ODD_SEPARATOR = new RegExp(String.raw`^ *(?:-|(?:- )?\w+:)${ODD_SPACE}`, 'gmu');
const TAB_INDENT = /^ *\t[ \t]*[^\s#]/gm;

export interface YamlFile {
  /** The text with plain line feeds, which is what the offsets count. */
  text: string;
  /** The caller reports the syntax errors that are left in it. */
  document: Document.Parsed;
  /** Returns the file and the line of an offset, or the file alone. */
  placeOf: (offset?: number) => string;
}

/** How large a value is once its aliases are replaced by what they stand for. */
interface Extent {
  characters: number;
  depth: number;
}

/** Parses a file, and refuses the nesting and the indents that the parser would fail on or explain badly. */
export function parseYaml(path: string, written: string, schema: 'core' | 'failsafe'): YamlFile {
  const text = written.replace(/\r\n?/g, '\n');
  refuseDeepNesting(path, text);
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    // Without a schema, the parser uses the core one unless the file names an older version of YAML.
    ...(schema === 'failsafe' && { schema }),
    lineCounter,
    prettyErrors: false,
    logLevel: 'error',
  });
  const placeOf = (offset?: number): string =>
    offset === undefined ? path : `${path}:${lineCounter.linePos(offset).line}`;
  const file = { text, document, placeOf };
  refuseOddSpaces(file);
  return file;
}

/** Returns the file's value as plain objects, which are known to be free of cycles and of a modest size. */
export function contentsOf(file: YamlFile): unknown {
  refuseRunawayAliases(file);
  try {
    return file.document.toJS({ maxAliasCount: -1 });
  } catch (error) {
    throw new UsageError(`${file.placeOf()}: ${messageOf(error)}`);
  }
}

/** Feeds the parser one token at a time, and stops long before its recursion could overflow the stack. */
function refuseDeepNesting(path: string, text: string): void {
  let line = 1;
  const parser = new Parser(() => line++);
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The stack also holds the document, and the scalar that is being read.
    if (parser.stack.length > DEEPEST + 2) throw new UsageError(`${path}:${line}: ${TOO_DEEP}`);
  }
}

function refuseOddSpaces({ text, document, placeOf }: YamlFile): void {
  const isBroken = document.errors.length > 0;
  const inText = new Uint8Array(text.length);
  const inBrackets = new Uint8Array(text.length);
  visit(document, {
    Scalar(_, { type, range }) {
      // In a broken file, a plain value may have run on into the very line that is badly indented.
      if (range && !(isBroken && type === 'PLAIN')) inText.fill(1, range[0] + 1, range[1]);
    },
    Collection(_, { flow, range }) {
      if (range && flow) inBrackets.fill(1, range[0], range[1]);
    },
  });
  for (const pattern of isBroken ? [ODD_INDENT, ODD_SEPARATOR] : [ODD_INDENT])
    for (const { index, groups, 0: found } of text.matchAll(pattern)) {
      const offset = index + found.length - 1;
      if (inText[offset]) continue;
      const use = pattern === ODD_INDENT ? 'is indented with' : 'has, after its colon or dash,';
      const name = nameOfSpace(groups?.space ?? '');
      throw new UsageError(`${placeOf(offset)}: this line ${use} ${name}; use ordinary spaces`);
    }
  if (!isBroken) return;
  // Tabs are allowed within brackets. Within text, they count only if the parser stumbles at them.
  const [stumble] = document.errors[0].pos;
  for (const { index, 0: found } of text.matchAll(TAB_INDENT)) {
    const isBlamed = stumble >= index && stumble < index + found.length;
    if (!inBrackets[index] && (isBlamed || !inText[index]))
      throw new UsageError(`${placeOf(index)}: this line is indented with a tab; use ordinary spaces`);
  }
}

function nameOfSpace(space: string): string {
  const code = space.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `${space === '\u00a0' ? 'a no-break space' : 'an unusual space'} (U+${code})`;
}

function refuseRunawayAliases({ document, placeOf }: YamlFile): void {
  const anchored = new Map<string, Node>();
  const extents = new Map<Node, Extent>();
  let aliases = 0;
  let repeated = 0;

  function measureAlias(alias: Node, name: string, level: number): Extent {
    const refusal = (cause: string): UsageError => new UsageError(`${placeOf(alias.range?.[0])}: ${cause}`);
    const target = anchored.get(name);
    if (!target)
      throw refusal('this alias has no anchor before it; put a value that starts with * in quotes');
    const extent = extents.get(target);
    if (!extent) throw refusal('this alias is inside the value that it stands for, so that value never ends');
    repeated += extent.characters;
    if (++aliases > MOST_ALIASES) throw refusal(`there are more than ${MOST_ALIASES} aliases up to here`);
    if (repeated > MOST_REPEATED_CHARACTERS)
      throw refusal(`the aliases up to here expand to more than ${MOST_REPEATED_CHARACTERS / 2 ** 20} MiB`);
    if (level + extent.depth > DEEPEST) throw refusal(TOO_DEEP);
    return extent;
  }

  function measure(node: unknown, level: number): Extent {
    if (!isNode(node)) return { characters: 0, depth: 0 };
    if (isAlias(node)) return measureAlias(node, node.source, level);
    if (node.anchor) anchored.set(node.anchor, node);
    const extent = { characters: 1 + (isScalar(node) ? (node.source?.length ?? 0) : 0), depth: 0 };
    for (const item of isCollection(node) ? node.items : [])
      for (const child of isPair(item) ? [item.key, item.value] : [item]) {
        const { characters, depth } = measure(child, level + 1);
        extent.characters += characters;
        extent.depth = Math.max(extent.depth, depth + 1);
      }
    if (node.anchor) extents.set(node, extent);
    return extent;
  }

  measure(document.contents, 0);
}
