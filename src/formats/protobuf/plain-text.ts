// Rewrites a .proto file without what protobufjs cannot parse and reading does not need: most options, empty
// statements, and the additions of edition 2024. Lines keep their numbers, so errors still point into the file.

// A comment or a string that never closes is one token too, or finding that out would take quadratic time.
const TOKEN = /\/\/.*|\/\*[^]*?(?:\*\/|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|[\w.+-]+|\S/g;
const NEEDED_OPTION =
  /^(default|json_name|map_entry|allow_alias|features(\.(field_presence|message_encoding))?)$/;
const SYNTAXES = ['proto2', 'proto3', '2023', '2024'];

export interface PlainText {
  text: string;
  /** This is `proto2`, `proto3`, or the year of an edition. */
  syntax: string;
}

export function plainTextOf(source: string): PlainText {
  const matches = [...source.matchAll(TOKEN)].filter(([token]) => !/^\/[/*]/.test(token));
  const tokens = matches.map(([token]) => token);
  const syntax = /^(syntax|edition)$/.test(tokens[0]) ? (tokens.at(2) ?? '').slice(1, -1) : 'proto2';
  if (!SYNTAXES.includes(syntax))
    throw new Error(`its syntax or edition is "${syntax}", and not one of ${SYNTAXES.join(', ')}`);
  if (syntax === '2024') tokens[2] = '"2023"';
  simplify(tokens);

  let copied = 0;
  const pieces = matches.map((match, at) => {
    const gap = source.slice(copied, match.index);
    copied = match.index + match[0].length;
    return gap.replace(/[^\n]+/g, ' ') + tokens[at];
  });
  return { text: pieces.join(''), syntax };
}

/** Replaces the unwanted tokens with empty ones. */
function simplify(tokens: string[]): void {
  let startsStatement = true;
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const next = tokens[at + 1];
    // An enum's value may be named `option`.
    const isOption = token === 'option' ? next !== '=' : token === 'import' && next === 'option';
    const isVisibility = /^(export|local)$/.test(token) && /^(message|enum)$/.test(next);
    if (token === '[') {
      at = simplifyOptionList(tokens, at);
    } else if (startsStatement && isOption) {
      const end = endOfOption(tokens, at, [';']);
      if (!isNeeded(tokens, at + 1)) tokens.fill('', at, end + 1);
      at = end;
    } else if (startsStatement && (token === ';' || (isVisibility && tokens[at + 2] !== '='))) {
      tokens[at] = '';
    } else {
      startsStatement = token === ';' || token === '{' || token === '}';
    }
  }
}

/** Returns the place of the closing bracket. */
function simplifyOptionList(tokens: string[], open: number): number {
  let kept = 0;
  for (let before = open; ;) {
    const end = endOfOption(tokens, before + 1, [',', ']']);
    if (isNeeded(tokens, before + 1)) tokens[before] = kept++ === 0 ? '[' : ',';
    else tokens.fill('', before, end);
    if (tokens[end] === ']') {
      if (kept === 0) tokens[end] = '';
      return end;
    }
    before = end;
  }
}

function isNeeded(tokens: string[], name: number): boolean {
  return NEEDED_OPTION.test(tokens[name]) && tokens[name + 1] === '=';
}

function endOfOption(tokens: string[], start: number, enders: string[]): number {
  for (let at = start, depth = 0; at < tokens.length && depth >= 0; at++) {
    const token = tokens[at];
    if (depth === 0 && enders.includes(token)) return at;
    if (token === '{' || token === '[') depth++;
    if (token === '}' || token === ']') depth--;
  }
  throw new Error(`the option at "${tokens.slice(start, start + 6).join(' ')}" does not end`);
}
