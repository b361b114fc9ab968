import type { RowGroup } from 'hyparquet';
import { ByteWriter } from '../../support/bytes.js';
import { CorruptDataError, messageOf, quote } from '../../support/errors.js';
import type { RandomFile } from '../storage/storage-types.js';
import { ColumnQueue } from './column-queue.js';
import { checkBytes, MAX_PAGE_BYTES, UnsupportedError } from './limits.js';
import type { Column, Columns, Leaf } from './nodes.js';
import { readPages } from './pages.js';
import { bigIntegerAt, integerAt } from './scalars.js';

const BATCH_BYTES = 8 * 2 ** 20;

/** Some consecutive rows of some columns. */
export interface RowBatch {
  rows: number;
  bytes: Buffer;
  columns: Columns;
}

/** Reads some leaves of a row group, in batches of at most `mostRows` rows and about `BATCH_BYTES` bytes. */
export async function* readRowBatches(
  file: RandomFile,
  group: RowGroup,
  leaves: readonly Leaf[],
  mostRows: number,
): AsyncGenerator<RowBatch> {
  let left = Number(group.num_rows);
  const queues = leaves.map(
    (leaf) => new ColumnQueue(leaf, readPages(file, group.columns.at(leaf.column), leaf, left)),
  );
  const budget = Math.ceil(BATCH_BYTES / leaves.length);
  const output = new ByteWriter();
  while (left > 0) {
    let rows = Math.min(left, mostRows);
    let bytesHeld = 0;
    for (const queue of queues) {
      rows = Math.min(rows, await fill(queue, rows, budget));
      if (rows === 0) throw wrongLength(queue.leaf);
      bytesHeld += queue.bytesHeld;
      checkBytes('a row', bytesHeld, MAX_PAGE_BYTES);
    }
    const columns: Columns = {};
    for (const queue of queues) {
      const column = queue.take(rows, output);
      spellLargeIntegers(queue.leaf, column, output);
      columns[queue.leaf.column] = column;
    }
    left -= rows;
    if (left === 0)
      for (const queue of queues) if ((await fill(queue, 1, budget)) > 0) throw wrongLength(queue.leaf);
    yield { rows, bytes: output.take(), columns };
  }
}

function fill(queue: ColumnQueue, rows: number, budget: number): Promise<number> {
  return queue.fill(rows, budget).catch((error: unknown) => {
    throw columnError(queue.leaf, error);
  });
}

function wrongLength(leaf: Leaf): unknown {
  return columnError(leaf, new Error('it does not have as many rows as its row group'));
}

function columnError(leaf: Leaf, error: unknown): unknown {
  const column = `the column ${quote(leaf.path)}`;
  if (error instanceof UnsupportedError)
    return new UnsupportedError(`${column} cannot be read: ${error.message}`);
  // A failure of the disk is not the file's fault.
  if (error instanceof Error && 'syscall' in error) return error;
  return new CorruptDataError(`${column} is damaged: ${messageOf(error)}`);
}

/** Appends the digits of the integers that a number would round, so that an id can be read as text. */
function spellLargeIntegers({ type, width, repetition }: Leaf, column: Column, output: ByteWriter): void {
  if (type.is !== 'decimal' || type.scale !== 0 || width === 4 || repetition > 0) return;
  const { offsets } = column;
  const { bytes } = output;
  for (let entry = 0; entry < offsets.length - 1; entry++) {
    const start = offsets[entry];
    const end = offsets[entry + 1];
    if (end > start && !Number.isSafeInteger(integerAt(bytes, start, end, type.layout))) {
      column.digits ??= new Int32Array(offsets.length).fill(output.length);
      const digits = String(bigIntegerAt(bytes, start, end, type.layout) ?? '');
      output.length += output.reserve(digits.length).write(digits, output.length, 'latin1');
    }
    if (column.digits) column.digits[entry + 1] = output.length;
  }
}
