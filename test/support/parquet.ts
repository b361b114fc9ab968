import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { readParquet } from '../../src/formats/parquet/parquet-file.js';
import { tableEncoding } from '../../src/formats/parquet/table.js';
import { folderWith } from './helpers.js';

const PRELUDE = `
import datetime as dt, decimal, json, struct, sys, uuid, pyarrow as pa, pyarrow.parquet as pq
given = json.load(sys.stdin)
def write(name, table, **options):
    pq.write_table(pa.table(table), name + '.parquet', **options)
`;

/** Runs a script that calls `write(name, table, **options)` of pyarrow, and gives the path of each name. */
export function writtenByPyArrow(script, skip, given = null) {
  const python = process.env.TEST_PYTHON;
  skip(!python && process.env.CI !== 'true', 'this test needs Python 3.11 with venv');
  const cwd = folderWith();
  execFileSync(python, ['-c', PRELUDE + script], { cwd, input: JSON.stringify(given) });
  return (name) => join(cwd, `${name}.parquet`);
}

export async function chunksOf(path, hints = {}) {
  const chunks = [];
  for await (const chunk of readParquet(path, hints)) chunks.push(chunk);
  return chunks;
}

/** Gives each row's values, from tables that have been cloned as they are for a thread. */
export async function valuesOf(path, fields) {
  return (await chunksOf(path, { fields })).flatMap(({ table, records: { bytes, starts, ends, length } }) => {
    const reader = tableEncoding(structuredClone(table)).reader(fields);
    return Array.from({ length }, (_, index) => reader.values(bytes, starts[index], ends[index]));
  });
}

export async function textsOf(path, hints) {
  return (await chunksOf(path, hints)).flatMap(({ records }) =>
    Array.from({ length: records.length }, (_, index) => records.record(index).toString()),
  );
}

export const objectsOf = async (path, hints) => (await textsOf(path, hints)).map((text) => JSON.parse(text));
