import { RecordColumns } from '../records/record-columns.js';
import { openFile } from '../storage/storage.js';
import { readFooter } from './footer.js';
import { crsOf } from './geo-metadata.js';
import { jsonRecords } from './json-rows.js';
import { leavesOf, nodesIn, type SchemaNode, type Struct } from './nodes.js';
import { readRowBatches, type RowBatch } from './row-batches.js';
import { schemaOf } from './schema.js';
import { columnsAround, select } from './selection.js';
import type { Table } from './table.js';

const TABLE_ROWS = 32_768;
const JSON_ROWS = 4096;

export interface ParquetChunk {
  /** Each record's position is the number of its row, from 1. Without a table, each record is a JSON text. */
  records: RecordColumns;
  table?: Table;
  /** The share of the file's rows that has been read. */
  done: number;
}

/** Streams the rows of a Parquet file: as tables if the fields are known and are not those of a list's items. */
export async function* readParquet(
  path: string,
  { fields, each }: { fields?: readonly string[]; each?: string },
  signal?: AbortSignal,
): AsyncGenerator<ParquetChunk> {
  const file = await openFile(path, signal);
  try {
    const metadata = await readFooter(file);
    const total = Number(metadata.num_rows);
    const whole = schemaOf(metadata);
    if (whole.children.length === 0) return;
    const schema = fields && each !== undefined ? columnsAround(whole, each, fields) : whole;
    const isTable = fields !== undefined && each === undefined;
    const nodes = isTable ? nodesFor(schema, fields) : nodesIn(schema);
    const crs = crsOf(nodes);
    const byColumn = new Map(nodes.flatMap((node) => (node.kind === 'leaf' ? [[node.column, node]] : [])));
    // Only a column can confirm the number of rows that the footer declares.
    const leaves = byColumn.size > 0 ? [...byColumn.values()] : leavesOf(schema).slice(0, 1);
    let read = 0;
    for (const group of metadata.row_groups) {
      for await (const batch of readRowBatches(file, group, leaves, isTable ? TABLE_ROWS : JSON_ROWS)) {
        signal?.throwIfAborted();
        const records = isTable ? rowRecords(batch, read + 1) : jsonRecords(schema, batch, read + 1);
        records.crs = crs;
        read += batch.rows;
        yield {
          records,
          table: isTable ? { schema, columns: batch.columns } : undefined,
          done: read / total,
        };
      }
    }
  } finally {
    await file.close();
  }
}

/** Lists the nodes that the fields read, and the geometry columns that they read a part of. */
function nodesFor(schema: Struct, fields: readonly string[]): SchemaNode[] {
  const selections = fields.flatMap((field) => select(schema, field) ?? []);
  return selections.flatMap(({ node, top }) => [top, ...nodesIn(node)]);
}

function rowRecords({ rows, bytes }: RowBatch, firstRow: number): RecordColumns {
  const records = new RecordColumns(bytes, rows);
  for (let row = 0; row < rows; row++) records.push(row, row, firstRow + row);
  return records;
}
