// Spells users' text in YAML, so that it stays text in a value and in a comment.

/** Escapes the characters at which some editors and parsers end a line, and so a comment. */
function oneLine(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function comment(text: string): string {
  return `# ${oneLine(text)}`;
}

/** Formats text as a scalar, in quotes wherever YAML could take it for anything else. */
export function scalar(text: string): string {
  if (/^[a-z_][\w.-]*$/i.test(text) && !/^(true|false|null)$/i.test(text)) return text;
  const readsBetter = text.includes('"') && oneLine(text) === text && /^[ -~]*$/.test(text);
  return readsBetter ? `'${text.replaceAll("'", "''")}'` : oneLine(JSON.stringify(text));
}

export function list(items: readonly string[]): string {
  return `[${items.map(scalar).join(', ')}]`;
}

/** Formats an object of texts and lists of texts on one line, leaving out what is undefined. */
export function mapping(keys: object): string {
  const members = Object.entries(keys as Record<string, string | string[] | undefined>).flatMap(
    ([key, value]) =>
      value === undefined ? [] : [`${key}: ${Array.isArray(value) ? list(value) : scalar(value)}`],
  );
  return `{ ${members.join(', ')} }`;
}
