// Converts text in other encodings to UTF-8.
import { isAscii } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { loadLibrary } from '../../support/on-demand.js';
import { type Bytes, peek } from './peek.js';
import { isBinary } from './signatures.js';

export const GUESSED_ENCODING = 'windows-1252';

const iconv = (): typeof Iconv => loadLibrary('iconv-lite') as typeof Iconv;

/** Tests whether a name is a character encoding. iconv-lite also knows binary-to-text encodings, which do not count. */
export function isEncoding(name: string): boolean {
  return iconv().encodingExists(name) && !/^(hex|base64|binary)$/i.test(name);
}

export function checkEncoding(name: string): void {
  if (!isEncoding(name)) throw new Error('no such encoding is known');
}

export async function* transcoded(bytes: Bytes, encoding: string): AsyncGenerator<Buffer> {
  const decoder = iconv().getDecoder(encoding);
  // If a chunk ends within a surrogate pair, the first half is held back for the next chunk.
  let half = '';
  for await (const chunk of bytes) {
    const text = half + decoder.write(chunk);
    half = /[\ud800-\udbff]$/.test(text.slice(-1)) ? text.slice(-1) : '';
    yield Buffer.from(text.slice(0, text.length - half.length));
  }
  yield Buffer.from(half + (decoder.end() ?? ''));
}

/** Guesses whether text is in a code page. UTF-8 with only a few damaged bytes still counts as UTF-8. */
function isCodePage(bytes: Buffer): boolean {
  let balance = 0;
  for (const [character] of new TextDecoder().decode(bytes, { stream: true }).matchAll(/\P{ASCII}/gu))
    balance += character === '\ufffd' ? 1 : -1;
  return balance > 0 && !isBinary(bytes);
}

/**
 * Converts text of unknown encoding to UTF-8. The first non-ASCII bytes decide the encoding, however late they come.
 */
export async function* fromUnmarked(bytes: Bytes, onGuess?: () => void): AsyncGenerator<Buffer> {
  const iterator = bytes[Symbol.asyncIterator]();
  async function* from(first: Buffer): AsyncGenerator<Buffer> {
    yield first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  try {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      if (isAscii(next.value)) {
        yield next.value;
        continue;
      }
      const { length } = next.value;
      // The chunk may end within a character.
      const [sample, rest] = await peek(
        from(next.value),
        (seen) => seen[seen.length - 1] < 128 || seen.length > length + 3,
      );
      // At the end of the text, a line break shows that its last character is not just cut short.
      const isGuessed = isCodePage(
        sample.length > length + 3 ? sample : Buffer.concat([sample, Buffer.from('\n')]),
      );
      if (isGuessed) onGuess?.();
      yield* isGuessed ? transcoded(rest, GUESSED_ENCODING) : rest;
      return;
    }
  } finally {
    await iterator.return?.();
  }
}
