// Works out from the start of a file how its records are laid out.
import { columnsNamed, type CsvDialect, splitCsvRow } from '../records/csv.js';
import { RecordColumns } from '../records/record-columns.js';
import { isJson, JsonSplitter, startOfFeatures } from './json-splitter.js';
import { LineSplitter } from './line-splitter.js';
import { countLines, type Splitter } from './splitter.js';

const DELIMITERS = [',', '\t', ';', '|'];

export interface LayoutHints {
  /** Names the columns of CSV that has no header. */
  columns?: readonly string[];
  delimiter?: string;
  /** The columns that will be read, by which a header is known. */
  fields?: readonly string[];
}

export interface Layout {
  /** Undefined for JSON. */
  csv?: CsvDialect;
  /** Where the records start. */
  start: number;
  splitter: Splitter;
}

export function detectLayout(path: string, head: Buffer, hints: LayoutHints): Layout {
  const ending = /\.(\w+)(\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? '';
  if (['ndjson', 'jsonl', 'geojsonl'].includes(ending)) return { start: 0, splitter: new LineSplitter(1) };
  const first = head.toString('latin1').search(/\S/);
  const opensJson = first < 0 || '{['.includes(String.fromCharCode(head[first]));
  if (ending.endsWith('json') || (opensJson && ending !== 'csv' && ending !== 'tsv'))
    return jsonLayout(head, first);
  if (head.includes(0))
    throw new Error('this is not a text file; expected CSV, TSV, JSON, NDJSON or GeoJSON');
  return csvLayout(head, hints);
}

function jsonLayout(head: Buffer, first: number): Layout {
  const lines = firstLines(head);
  const [line, nextLine] = [0, 1].map((index) =>
    index < lines.length ? lines.record(index).toString() : '',
  );
  // The second test lets the first line be a bad record.
  const oneToALine =
    nextLine !== '' && (isJson(line) || (!/^\s*(\[|\{\s*$)|\[\s*$/.test(line) && isJson(nextLine)));
  if (oneToALine || first < 0) return { start: 0, splitter: new LineSplitter(1) };

  const inside = (start: number, container: 'array' | 'features'): Layout => ({
    start,
    splitter: new JsonSplitter(1 + countLines(head, 0, start), container),
  });
  if (head.toString('latin1', first, first + 1) === '[') return inside(first + 1, 'array');
  const features = head.includes('"Feature') ? startOfFeatures(head, first) : undefined;
  return features === undefined
    ? { start: 0, splitter: new JsonSplitter(1, 'none') }
    : inside(features, 'features');
}

function csvLayout(head: Buffer, hints: LayoutHints): Layout {
  // Spreadsheets may name their delimiter on a line of its own.
  const declared = /^sep=(.)(\r\n?|\n)/i.exec(head.toString('latin1', 0, 8));
  const top = declared?.[0].length ?? 0;
  const delimiter = hints.delimiter ?? declared?.[1] ?? likeliestDelimiter(head.subarray(top));
  const from = (start: number, columns: readonly string[]): Layout => ({
    csv: { columns, delimiter },
    start,
    splitter: new LineSplitter(1 + countLines(head, 0, start), delimiter),
  });

  const rows = firstLines(head.subarray(top), delimiter);
  if (rows.length === 0) return { start: head.length, splitter: new LineSplitter(1) };
  const names = splitCsvRow(rows.record(0).toString(), delimiter)?.map((name) => name.trim());
  const isHeader =
    names && (hints.fields ?? hints.columns ?? []).every((field) => columnsNamed(field, names).length > 0);
  if (hints.columns && !isHeader) return from(top, hints.columns);
  if (!names) throw new Error('a quoted name in the header is not closed properly');
  const isData =
    names.some((name) => /^-?\d+\.\d+$/.test(name)) || names.every((name) => /^-?\d+$/.test(name));
  if (isData && !(isHeader && (hints.fields ?? hints.columns))) {
    throw new Error(
      'the first row holds numbers, so it is no header; name the columns with source.columns, or with --columns for publish',
    );
  }
  return from(top + rows.ends[0], names);
}

function likeliestDelimiter(head: Buffer): string {
  const cellCounts = DELIMITERS.map((delimiter) => {
    const rows = firstLines(head, delimiter);
    return rows.length === 0 ? 0 : (splitCsvRow(rows.record(0).toString(), delimiter)?.length ?? 0);
  });
  return DELIMITERS[cellCounts.indexOf(Math.max(...cellCounts))];
}

function firstLines(head: Buffer, delimiter?: string): RecordColumns {
  const lines = new RecordColumns(Buffer.concat([head, Buffer.from('\n')]));
  new LineSplitter(1, delimiter).split(lines, false);
  return lines;
}
