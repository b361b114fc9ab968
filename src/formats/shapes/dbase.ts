// Reads a shapefile's dBASE table. Every cell stays text, so that an id keeps its leading zeros and all its digits.
import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { range } from '../../support/arrays.js';
import { quote } from '../../support/errors.js';
import { GUESSED_ENCODING, isEncoding } from '../files/encodings.js';

export const HEADER_BYTES = 32;
const FIELD_BYTES = 32;
const END_OF_FIELDS = 0x0d;
const LANGUAGE_AT = 29;
export const DELETED = 0x2a;
export const CUT_SHORT = 'its .dbf file is cut short';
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

export function guessWarning(file: string): string {
  return `${file} has no .cpg file and is not UTF-8, so its text is read as ${GUESSED_ENCODING}`;
}

export interface TableHeader {
  count: number;
  /** The offset of the first record. */
  start: number;
  /** The length of a record. */
  size: number;
  /** The encoding, if the `.cpg` file or the table names one. */
  encoding?: string;
}

export interface Column {
  name: string;
  /** dBASE's letter for the type, such as `N` for a number. */
  type: string;
  offset: number;
  length: number;
}

export function tableHeader(bytes: Buffer, codePage: string | undefined): TableHeader {
  if (bytes.length < HEADER_BYTES) throw new Error(CUT_SHORT);
  const start = bytes.readUInt16LE(8);
  const size = bytes.readUInt16LE(10);
  if (size === 0) throw new Error(CUT_SHORT);
  if (start < HEADER_BYTES) throw new Error('its .dbf file is damaged: the records start within the header');
  const encoding = codePage?.trim() ? encodingNamed(codePage) : CODE_PAGES[bytes[LANGUAGE_AT]];
  return { count: bytes.readUInt32LE(4), start, size, encoding };
}

export function textOf(cell: Buffer, encoding: string): string {
  return (isAscii(cell) ? cell.toString('latin1') : iconv.decode(cell, encoding)).split('\0')[0].trim();
}

export function columnsOf(bytes: Buffer, { start, size }: TableHeader, encoding: string): Column[] {
  const columns: Column[] = [];
  let offset = 1;
  for (let at = HEADER_BYTES; at + FIELD_BYTES <= start && bytes[at] !== END_OF_FIELDS; at += FIELD_BYTES) {
    const name = textOf(bytes.subarray(at, at + 11), encoding);
    const length = bytes[at + 16];
    columns.push({ name, type: String.fromCharCode(bytes[at + 11]), offset, length });
    offset += length;
  }
  if (offset > size) throw new Error('its .dbf file is damaged: the fields are longer than a record');
  return columns;
}

/** Reads the attributes of each record. A deleted record is undefined in the result. */
export function readTable(
  bytes: Buffer,
  codePage: string | undefined,
  onGuess: () => void,
): (Attributes | undefined)[] {
  const header = tableHeader(bytes, codePage);
  const { count, start, size } = header;
  if (start + count * size > bytes.length) throw new Error(CUT_SHORT);
  const isGuessed = header.encoding === undefined && !isUtf8(bytes.subarray(start, start + count * size));
  if (isGuessed) onGuess();
  const encoding = header.encoding ?? (isGuessed ? GUESSED_ENCODING : 'utf-8');
  const columns = columnsOf(bytes, header, encoding);

  return range(count).map((record) => {
    const at = start + record * size;
    if (bytes[at] === DELETED) return undefined;
    return Object.fromEntries(
      columns.map(({ name, type, offset, length }) => {
        const text = textOf(bytes.subarray(at + offset, at + offset + length), encoding);
        // Asterisks stand for a missing number.
        return [name, type === 'N' || type === 'F' ? text.replace(/^\*+$|\.0+$/, '') : text];
      }),
    );
  });
}
