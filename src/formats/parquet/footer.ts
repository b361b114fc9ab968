import { type FileMetaData, parquetMetadata } from 'hyparquet';
import { sum } from '../../support/arrays.js';
import { CorruptDataError } from '../../support/errors.js';
import type { RandomFile } from '../storage/storage-types.js';
import { checkBytes, MAX_FOOTER_BYTES, UnsupportedError } from './limits.js';
import { thriftLength } from './thrift.js';

const MAGIC = 'PAR1';
const ENCRYPTED_MAGIC = 'PARE';
/** A file ends with the length of its footer, and the magic. */
const TAIL_BYTES = 8;

export async function readRange(file: RandomFile, start: number, length: number): Promise<Buffer> {
  if (!(start >= 0 && length >= 0 && start + length <= file.size))
    throw new CorruptDataError('it lies outside the file');
  const bytes = await file.read(start, length);
  if (bytes.length < length) throw new CorruptDataError('the file shrank while it was read');
  return bytes;
}

export async function readFooter(file: RandomFile): Promise<FileMetaData> {
  const { size } = file;
  const head = (await readRange(file, 0, Math.min(size, MAGIC.length))).toString('latin1');
  if (head === ENCRYPTED_MAGIC) throw new UnsupportedError('the Parquet file is encrypted; decrypt it first');
  if (head !== MAGIC) throw new CorruptDataError(`not a Parquet file, which starts with ${MAGIC}`);
  const room = size - MAGIC.length - TAIL_BYTES;
  const tail = room > 0 ? await readRange(file, size - TAIL_BYTES, TAIL_BYTES) : undefined;
  if (tail?.toString('latin1', 4) !== MAGIC)
    throw new CorruptDataError('the Parquet file has no footer, so it is cut short or still being written');
  const length = tail.readUInt32LE();
  if (length > room) throw damagedFooter('it is longer than the file');
  checkBytes('the Parquet footer', length, MAX_FOOTER_BYTES);
  const metadata = parse(await readRange(file, size - TAIL_BYTES - length, length + TAIL_BYTES));
  const counts = metadata.row_groups.map((group) => Number(group.num_rows));
  if (
    !counts.every((rows) => Number.isSafeInteger(rows) && rows >= 0) ||
    sum(counts) !== Number(metadata.num_rows)
  )
    throw damagedFooter('its counts of rows disagree');
  return metadata;
}

export function damagedFooter(cause: string): CorruptDataError {
  return new CorruptDataError(`the Parquet footer is damaged: ${cause}`);
}

function parse(footer: Buffer): FileMetaData {
  try {
    thriftLength(footer);
    return parquetMetadata(footer, { geoparquet: false });
  } catch (error) {
    throw damagedFooter(error instanceof CorruptDataError ? error.message : 'a part is missing or invalid');
  }
}
