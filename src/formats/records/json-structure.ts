// Steps through JSON by its brackets and quotes, without parsing its values.
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

export const isList = (bytes: Buffer, at: number): boolean => bytes[at] === OPEN_BRACKET;

export const isObject = (bytes: Buffer, at: number): boolean => bytes[at] === OPEN_BRACE;

export function skipSpace(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] <= SPACE) at++;
  return at;
}

/** Finds the position after the value that begins at `start`. Returns -1 if the value runs up to `end` unfinished. */
export function endOfValue(bytes: Buffer, start: number, end = bytes.length): number {
  let depth = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < end && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      if (depth === 0 && at < end) return at + 1;
    } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) {
      depth++;
    } else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
      if (depth === 0) return Math.max(at, start + 1);
      if (--depth === 0) return at + 1;
    } else if (depth === 0 && (byte <= SPACE || byte === COMMA)) {
      return at;
    }
  }
  return -1;
}

/**
 * Visits each value of the list or object that opens at `start`, and returns the position after its closing bracket.
 * `key` decodes the value's key, or gives its index. Throws if the punctuation is wrong.
 */
export function forEachMember(
  bytes: Buffer,
  start: number,
  end: number,
  visit: (start: number, end: number, key: () => string) => void,
): number {
  const hasKeys = isObject(bytes, start);
  const closing = hasKeys ? CLOSE_BRACE : CLOSE_BRACKET;
  let index = 0;
  let keyStart = 0;
  let keyEnd = 0;
  const key = (): string =>
    hasKeys ? (JSON.parse(bytes.toString('utf8', keyStart, keyEnd)) as string) : String(index);
  const pastValue = (from: number): number => {
    const after = endOfValue(bytes, from, end);
    if (after < 0) throw new Error('it is cut short');
    if (after === from) throw new Error('a value is missing between two commas');
    return after;
  };
  const pastSign = (from: number, sign: number): number => {
    const at = skipSpace(bytes, from, end);
    if (at === end) throw new Error('it is cut short');
    if (bytes[at] !== sign) throw new Error(`a ${sign === COLON ? 'colon' : 'comma'} is missing`);
    return skipSpace(bytes, at + 1, end);
  };
  for (let at = skipSpace(bytes, start + 1, end); ; index++) {
    if (at < end && bytes[at] === closing) return at + 1;
    if (index > 0) at = pastSign(at, COMMA);
    if (hasKeys) {
      if (bytes[at] !== QUOTE) throw new Error('a key is not in quotes');
      keyStart = at;
      keyEnd = pastValue(at);
      at = pastSign(keyEnd, COLON);
    }
    const after = pastValue(at);
    visit(at, after, key);
    at = skipSpace(bytes, after, end);
  }
}
