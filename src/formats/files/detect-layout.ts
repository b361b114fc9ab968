// Works out from the start of a file how its records are laid out.
import { csvLayout } from './csv-layout.js';
import { isJson, JsonSplitter, startOfFeatures } from './json-splitter.js';
import type { Layout, LayoutHints } from './layout.js';
import { firstLines, LineSplitter } from './line-splitter.js';
import { countLines } from './splitter.js';

export function detectLayout(path: string, head: Buffer, hints: LayoutHints): Layout {
  const ending = /\.(\w+)(\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? '';
  const first = head.toString('latin1').search(/\S/);
  const isNamedLines = ['ndjson', 'jsonl', 'geojsonl'].includes(ending);
  if (hints.asLines || (isNamedLines && head.toString('latin1', first, first + 1) !== '['))
    return { start: 0, splitter: new LineSplitter(1) };
  const opensJson = first < 0 || '{['.includes(String.fromCharCode(head[first]));
  if (isNamedLines || ending.endsWith('json') || (opensJson && ending !== 'csv' && ending !== 'tsv'))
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
