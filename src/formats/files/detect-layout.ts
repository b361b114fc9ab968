// Works out from the start of a file how its records are laid out.
import { WHOLE } from '../records/encoding.js';
import { csvLayout } from './csv-layout.js';
import { unpackedName } from './file-names.js';
import { isJson, JsonSplitter, startOfFeatures } from './json-splitter.js';
import type { Layout, LayoutHints } from './layout.js';
import { firstLines, LineSplitter } from './line-splitter.js';
import { isBinary } from './signatures.js';
import { countLines } from './splitter.js';

const HEAD_BYTES = 2 ** 20;
const HEAD_LINES = 3;

/**
 * Tests whether enough of a file has been read to detect its layout. A few lines usually suffice, which avoids waiting
 * on a slow pipe, but the start of a GeoJSON collection may take more.
 */
export function showsLayout(head: Buffer): boolean {
  if (head.length >= HEAD_BYTES) return true;
  const text = head.toString('latin1').trimStart();
  const opensDocument = /^\{[^\n]*[^}\s]\s*\n|^\{\s*\n/.test(text);
  return !opensDocument && countLines(head, head.length - text.length, head.length) >= HEAD_LINES;
}

export function detectLayout(path: string, head: Buffer, hints: LayoutHints): Layout {
  const ending = /\.(\w+)$/.exec(unpackedName(path))?.[1].toLowerCase() ?? '';
  const first = head.toString('latin1').search(/\S/);
  const isNamedLines = ['ndjson', 'jsonl', 'geojsonl'].includes(ending);
  if (hints.asLines || (isNamedLines && head.toString('latin1', first, first + 1) !== '['))
    return { start: 0, splitter: new LineSplitter(1) };
  const opensJson = first < 0 || '{['.includes(String.fromCharCode(head[first]));
  if (isNamedLines || ending.endsWith('json') || (opensJson && ending !== 'csv' && ending !== 'tsv'))
    return jsonLayout(head, first, hints.each);
  // A header has no NUL, whereas a file such as a tar archive has many before its first line of text.
  if (isBinary(head) || (!hints.columns && /^[^\r\n]*\0/.test(head.toString('latin1'))))
    throw new Error(
      'this is not a text file; expected CSV, TSV, JSON, NDJSON, GeoJSON, GPX, Parquet or a shapefile',
    );
  return csvLayout(head, hints);
}

function jsonLayout(head: Buffer, first: number, each: string | undefined): Layout {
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
  if (head.toString('latin1', first, first + 1) === '[' && each !== WHOLE) return inside(first + 1, 'array');
  const features = each === undefined && head.includes('"Feature') ? startOfFeatures(head, first) : undefined;
  return features === undefined
    ? { start: 0, splitter: new JsonSplitter(1, 'none') }
    : inside(features, 'features');
}
