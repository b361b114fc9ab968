// Finds the delimiter and the header of a CSV file.
import { groupBy, range } from '../../support/arrays.js';
import { plainNumber } from '../fields/number-text.js';
import { columnsNamed, splitCsvRow } from '../records/csv.js';
import { stylesOf } from './cell-styles.js';
import type { Layout, LayoutHints } from './layout.js';
import { firstLines, LineSplitter } from './line-splitter.js';
import { countLines } from './splitter.js';

/** The delimiters to try. The earlier one wins a tie, and commas come last because they may be decimal marks. */
const DELIMITERS = ['\t', ';', '|', ','];
const TOP_ROWS = 60;
const TOP_BYTES = 2 ** 18;
const SAMPLED_ROWS = 1000;

/** The first rows of a file, split at one candidate delimiter. */
interface Reading {
  delimiter: string;
  rows: { cells: string[] | undefined; start: number; end: number }[];
  /** The most usual number of cells, and how many rows have it. */
  width: number;
  regular: number;
  /** The first row that names all the wanted columns, or -1. */
  naming: number;
}

function readingOf(text: Buffer, delimiter: string, wanted: readonly string[]): Reading {
  const lines = firstLines(text.subarray(0, TOP_BYTES), delimiter);
  const rows = range(Math.min(TOP_ROWS, lines.length)).map((index) => ({
    cells: splitCsvRow(lines.record(index).toString(), delimiter)?.map((cell) => cell.trim()),
    start: lines.starts[index],
    end: lines.ends[index],
  }));
  const widths = [...groupBy(rows, ({ cells }) => cells?.length ?? 0)].filter(([width]) => width > 1);
  const [width, alike] = widths.sort((a, b) => b[1].length - a[1].length || b[0] - a[0]).at(0) ?? [1, []];
  const naming = rows.findIndex(
    ({ cells }) => cells && wanted.length > 0 && wanted.every((name) => columnsNamed(name, cells).length > 0),
  );
  return { delimiter, rows, width, regular: alike.length, naming };
}

function bestReading(text: Buffer, delimiters: readonly string[], hints: LayoutHints): Reading {
  const readings = delimiters.map((delimiter) =>
    readingOf(text, delimiter, hints.fields ?? hints.columns ?? []),
  );
  const rank = ({ naming, width, regular, rows }: Reading): number[] => [
    Number(naming >= 0),
    // The header must be as wide as the rows. Otherwise a single column would be split at its decimal commas.
    Number(rows[naming]?.cells?.length === width),
    Number(width === hints.columns?.length),
    regular,
  ];
  return readings.reduce((best, reading) => {
    const lead = rank(reading).map((score, index) => score - rank(best)[index]);
    return (lead.find((difference) => difference !== 0) ?? 0) > 0 ? reading : best;
  });
}

const isNumber = (cell = ''): boolean => plainNumber(cell, 'unknown') !== undefined;

/** Guesses the header when no column names are known: the full row with the most words above the first row of data. */
function likelyHeader({ rows, width, delimiter }: Reading, text: Buffer): number {
  const body = rows.slice(Math.floor(rows.length / 2)).filter(({ cells }) => cells?.length === width);
  const numeric = range(width).filter((column) => body.some(({ cells }) => isNumber(cells?.[column])));
  const firstData = rows.findIndex(
    ({ cells }) => numeric.filter((column) => isNumber(cells?.[column])).length > numeric.length / 2,
  );
  const scores = rows.slice(0, firstData < 0 ? undefined : firstData).map(({ cells = [], start, end }) => {
    const words = cells.length < width ? 0 : cells.filter((cell) => cell !== '' && !isNumber(cell)).length;
    // Where no column holds numbers, any row may have more words than the header.
    if (firstData < 0) return Number(words > width / 2);
    // A comma with a space after it is more likely prose.
    return words > 0 && text.subarray(start, end).includes(`${delimiter} `) ? words - 0.5 : words;
  });
  return Math.max(0, scores.indexOf(Math.max(...scores)));
}

function sampleRows(text: Buffer, delimiter: string, width: number): string[][] {
  const lines = firstLines(text, delimiter);
  // The last line may have been cut short.
  const whole =
    lines.length > 1 && lines.ends[lines.length - 1] === text.length ? lines.length - 1 : lines.length;
  const count = Math.min(SAMPLED_ROWS, whole);
  return range(count)
    .map((index) => splitCsvRow(lines.record(Math.floor((index * whole) / count)).toString(), delimiter))
    .filter((cells): cells is string[] => cells?.length === width);
}

export function csvLayout(head: Buffer, hints: LayoutHints): Layout {
  // Spreadsheets may name their delimiter on a line of its own.
  const declared = /^"?sep=(.)"?(\r\n?|\n)/i.exec(head.toString('latin1', 0, 10));
  const top = declared?.[0].length ?? 0;
  const given = hints.delimiter ?? declared?.[1];
  const reading = bestReading(head.subarray(top), given === undefined ? DELIMITERS : [given], hints);
  const { delimiter, rows, naming } = reading;
  const from = (start: number, columns: readonly string[]): Layout => ({
    csv: {
      columns,
      delimiter,
      rejectsNul: true,
      styles: stylesOf(
        sampleRows(head.subarray(start), delimiter, columns.length),
        columns.length,
        delimiter,
      ),
    },
    start,
    splitter: new LineSplitter(1 + countLines(head, 0, start), delimiter),
  });

  if (rows.length === 0) return { start: head.length, splitter: new LineSplitter(1) };
  if (hints.columns && naming < 0) return from(top, hints.columns);
  const header = naming < 0 ? likelyHeader(reading, head.subarray(top)) : naming;
  const { cells: names, start, end } = rows[header];
  if (!names) throw new Error('a quoted name in the header is not closed properly');
  const isData =
    names.some((name) => /^[-−]?\d+[.,]\d+$/.test(name)) || names.every((name) => /^-?\d+$/.test(name));
  if (isData && naming < 0) {
    throw new Error(
      'the first row holds numbers, so it is no header; name the columns with source.columns, or with --columns for publish',
    );
  }
  const headerLine = 1 + countLines(head, 0, top + start);
  const note =
    header > 0 ? `the header is on line ${headerLine}, and what stands above it is left out` : undefined;
  return { ...from(top + end, names), note };
}
