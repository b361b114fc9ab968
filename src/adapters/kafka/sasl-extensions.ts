// The named values that go to a broker with a token (KIP-342). Errors never print a value, since it may be secret.
import { UsageError } from '../../support/errors.js';

const EXTENSION_NAME = /^(?!auth$)[A-Za-z]+$/;
const EXTENSION_VALUE = /^[ -~]+$/;

/** Reads `NAME=VALUE,...`. */
export function parseExtensions(setting: string, text: string): Record<string, string> {
  const pairs = text.split(',').map((pair): [string, string] => {
    const equals = pair.indexOf('=');
    if (equals < 0) throw new UsageError(`${setting} must be written as NAME=VALUE[,...]`);
    return [pair.slice(0, equals).trim(), pair.slice(equals + 1).trim()];
  });
  const extensions = Object.fromEntries(pairs);
  if (Object.keys(extensions).length < pairs.length) throw new UsageError(`${setting} gives a name twice`);
  return checkExtensions(setting, extensions);
}

export function checkExtensions(setting: string, extensions: unknown): Record<string, string> {
  const isValid = ([name, value]: [string, unknown]): boolean =>
    EXTENSION_NAME.test(name) && typeof value === 'string' && EXTENSION_VALUE.test(value);
  const isPlainObject = Object.prototype.toString.call(extensions) === '[object Object]';
  if (isPlainObject && Object.entries(extensions as object).every(isValid))
    return extensions as Record<string, string>;
  throw new UsageError(
    `${setting} must have names of letters only, other than auth, and values of printable ASCII text`,
  );
}
