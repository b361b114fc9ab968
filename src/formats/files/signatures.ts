// Recognises formats by their first bytes, since a pipe has no name and a name may be wrong.

export type Signature = 'gzip' | 'zstd' | 'zip' | 'parquet' | 'shapefile';

const SIGNATURE_BYTES = 16;

/** The patterns match hexadecimal text. Those that spell a word go on past it, since a header may begin likewise. */
const READABLE: [RegExp, Signature][] = [
  [/^1f8b/, 'gzip'],
  // A parallel compressor begins with a skippable frame.
  [/^(28b52ffd|5.2a4d18)/, 'zstd'],
  [/^504b(0304|0506|0708)/, 'zip'],
  [/^504152(31|45)(..)*?(0[0-8]|1.)/, 'parquet'],
  [/^0000270a/, 'shapefile'],
];

export const TO_GEOJSON = 'convert it with: ogr2ogr -f GeoJSONSeq points.geojsonl FILE';
export const WORKBOOK = 'this is a spreadsheet workbook; save the sheet as CSV';

const UNREADABLE: [RegExp, string][] = [
  [/^4f626a01/, 'this is an Avro container file; convert it with: avro-tools tojson FILE'],
  [/^4f5243(..)*?(0[0-8]|1.)/, 'this is an ORC file; save it as Parquet or CSV'],
  [/^53514c69746520666f726d6174203300/, `this is an SQLite database or a GeoPackage; ${TO_GEOJSON}`],
  [/^fd377a585a00/, 'this is compressed with xz; pipe it in from: xz -dc FILE'],
  [/^425a683.(314159265359|177245385090)/, 'this is compressed with bzip2; pipe it in from: bzip2 -dc FILE'],
  [/^377abcaf271c/, 'this is a 7z archive; unpack it'],
  [/^d0cf11e0a1b11ae1/, 'this is an xls workbook, or another Office file; save the sheet as CSV'],
];

/** Tests whether enough has been read to recognise a format. A short line suffices, so a slow pipe is not held up. */
export function showsSignature(head: Buffer): boolean {
  return head.length >= SIGNATURE_BYTES || (head.length >= 4 && head.includes('\n'));
}

function match<T>(head: Buffer, patterns: [RegExp, T][]): T | undefined {
  const start = head.toString('hex', 0, SIGNATURE_BYTES);
  return patterns.find(([pattern]) => pattern.test(start))?.[1];
}

export function signatureOf(head: Buffer): Signature | undefined {
  return match(head, READABLE);
}

/** Throws if the bytes begin a well-known format that is not read, and says how to convert it. */
export function refuseUnreadable(head: Buffer): void {
  const refusal = match(head, UNREADABLE);
  if (refusal) throw new Error(refusal);
}

/** Tells binary data from text with a stray NUL: in binary data, most of the lines hold control characters. */
export function isBinary(bytes: Buffer): boolean {
  if (!bytes.includes(0)) return false;
  const lines = bytes.toString('latin1').match(/[^\r\n]+/g) ?? [];
  // eslint-disable-next-line no-control-regex -- these are what it looks for
  return lines.filter((line) => /[\0-\x08\x0e-\x1f]/.test(line)).length > lines.length / 2;
}
