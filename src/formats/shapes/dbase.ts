// Reads a shapefile's dBASE table. Every cell stays text, so that an id keeps its leading zeros and all its digits.
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { range } from '../../support/arrays.js';
import { quote } from '../../support/errors.js';
import { GUESSED_ENCODING, isEncoding } from '../files/encodings.js';

const HEADER_BYTES = 32;
const FIELD_BYTES = 32;
const END_OF_FIELDS = 0x0d;
const LANGUAGE_AT = 29;
const DELETED = 0x2a;
const CODE_PAGES: Partial<Record<number, string>> = {
  ...{
    0x01: '437',
    0x02: '850',
    0x03: '1252',
    0x13: '932',
    0x26: '866',
    0x4d: '936',
    0x4e: '949',
    0x4f: '950',
  },
  ...{
    0x64: '852',
    0x65: '866',
    0x7d: '1255',
    0x7e: '1256',
    0xc8: '1250',
    0xc9: '1251',
    0xca: '1254',
    0xcb: '1253',
  },
};

export type Attributes = Record<string, string>;

/** Returns the encoding that a `.cpg` file gives, by name or by a number as in `1252`, `ANSI 1251` or `88591`. */
function encodingNamed(codePage: string): string {
  const name = codePage
    .trim()
    .replace(/^(ANSI|OEM)\s*/i, '')
    .replace(/^65001$/, 'utf-8')
    .replace(/^8859-?(\d+)$/, 'iso-8859-$1');
  if (isEncoding(name)) return name;
  throw new Error(`its .cpg file names the unknown encoding ${quote(codePage.trim())}`);
}

/** Reads the attributes of each record. A deleted record is undefined in the result. */
export function readTable(
  bytes: Buffer,
  codePage: string | undefined,
  onGuess: () => void,
): (Attributes | undefined)[] {
  if (bytes.length < HEADER_BYTES) throw new Error('its .dbf file is cut short');
  const count = bytes.readUInt32LE(4);
  const start = bytes.readUInt16LE(8);
  const size = bytes.readUInt16LE(10);
  if (size === 0 || start + count * size > bytes.length) throw new Error('its .dbf file is cut short');
  if (start < HEADER_BYTES) throw new Error('its .dbf file is damaged: the records start within the header');
  const named = codePage?.trim() ? encodingNamed(codePage) : CODE_PAGES[bytes[LANGUAGE_AT]];
  const isGuessed = named === undefined && !isUtf8(bytes.subarray(start, start + count * size));
  if (isGuessed) onGuess();
  const encoding = named ?? (isGuessed ? GUESSED_ENCODING : 'utf-8');
  const textAt = (at: number, length: number): string =>
    iconv
      .decode(bytes.subarray(at, at + length), encoding)
      .split('\0')[0]
      .trim();

  const fields: { name: string; offset: number; length: number; isNumber: boolean }[] = [];
  let offset = 1;
  for (let at = HEADER_BYTES; at + FIELD_BYTES <= start && bytes[at] !== END_OF_FIELDS; at += FIELD_BYTES) {
    const length = bytes[at + 16];
    fields.push({ name: textAt(at, 11), offset, length, isNumber: ['N', 'F'].includes(textAt(at + 11, 1)) });
    offset += length;
  }
  if (offset > size) throw new Error('its .dbf file is damaged: the fields are longer than a record');

  return range(count).map((record) => {
    const at = start + record * size;
    if (bytes[at] === DELETED) return undefined;
    return Object.fromEntries(
      fields.map(({ name, offset, length, isNumber }) => {
        const text = textAt(at + offset, length);
        // Asterisks stand for a missing number.
        return [name, isNumber ? text.replace(/^\*+$|\.0+$/, '') : text];
      }),
    );
  });
}
