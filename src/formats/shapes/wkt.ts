// Reads files of well-known text: either a list of geometries, or a table with a column of them.
import { messageOf } from '../../support/errors.js';
import { splitCsvRow } from '../records/csv.js';
import type { Feature, Features } from './feature.js';
import { shapesOfWkt } from './wkt-geometry.js';

const START =
  /^\s*(?:SRID=(\d+);\s*)?(?=((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*((Z|M|ZM)\s*)?(\(|EMPTY))/i;
const DELIMITERS = ['\t', ',', ';', '|'];

interface Row {
  wkt: string;
  properties: Feature['properties'];
}

/** Splits text into lines, and joins the lines for as long as a bracket or a quote is open. */
function joinedLines(
  text: string,
  isOpen: (soFar: number) => boolean,
  weigh: (line: string) => number,
): string[] {
  const rows: string[] = [];
  let weight = 0;
  for (const line of text.split(/\r\n?|\n/)) {
    if (isOpen(weight)) rows[rows.length - 1] += `\n${line}`;
    else if (/[^\s,;|]/.test(line)) rows.push(line);
    weight += weigh(line);
  }
  return rows;
}

const countOf = (text: string, character: string): number => text.split(character).length - 1;

function rowsOfList(text: string): Row[] {
  const geometries = joinedLines(
    text,
    (depth) => depth > 0,
    (line) => countOf(line, '(') - countOf(line, ')'),
  );
  return geometries.map((wkt) => ({ wkt: wkt.replace(/(?<![\s;,])[\s;,]+$/, ''), properties: {} }));
}

/** Reads a table with a column of WKT. If the table has no header, its columns are named by their numbers. */
function rowsOfTable(text: string): Row[] {
  const lines = joinedLines(
    text.replace(/^sep=.\s/i, ''),
    (quotes) => quotes % 2 === 1,
    (line) => countOf(line, '"'),
  );
  for (const delimiter of DELIMITERS) {
    const table = lines.map((line) => splitCsvRow(line, delimiter) ?? []);
    const holdsWkt = (cell: string): boolean =>
      START.test(cell) && /(\)|EMPTY)\s*$/i.test(cell) && countOf(cell, '(') === countOf(cell, ')');
    const first = table.findIndex((cells) => cells.some(holdsWkt));
    if (first < 0) continue;
    const column = table[first].findIndex(holdsWkt);
    // Above the header may be a title, and below it records without a geometry.
    const above = table
      .slice(0, first)
      .findLastIndex((cells) => cells.length === table[first].length && cells[column].trim() !== '');
    const header = above < 0 ? first : above;
    const names = table[header].map((name, index) => (header < first ? name.trim() : String(index)));
    return table.slice(header < first ? header + 1 : first).map((cells, record) => {
      if (cells.length !== names.length)
        throw new Error(`record ${record} has ${cells.length} cells, not ${names.length}`);
      const others = names.map((name, index) => [name, cells[index]]).toSpliced(column, 1);
      return { wkt: cells[column], properties: Object.fromEntries(others) as Row['properties'] };
    });
  }
  throw new Error('expected a shapefile, GeoJSON, TopoJSON, or WKT by itself or in a column');
}

export function featuresOfWkt(text: string): Features {
  const listed = START.test(text) ? rowsOfList(text) : [];
  // A table may begin with its geometry too, but has more cells after it.
  const rows =
    listed.length > 0 && !/\)[^\S\t]*[\t;|,][^()]*$/.test(listed[0].wkt) ? listed : rowsOfTable(text);
  const codes = new Set(rows.flatMap(({ wkt }) => START.exec(wkt)?.at(1) ?? []));
  if (codes.size > 1) throw new Error(`its geometries have several SRIDs: ${[...codes].join(', ')}`);
  const features = rows.map(({ wkt, properties }, record) => {
    try {
      return { properties, ...shapesOfWkt(wkt.replace(START, '')) };
    } catch (error) {
      throw new Error(`the WKT of record ${record} cannot be read: ${messageOf(error)}`, { cause: error });
    }
  });
  return { features, crs: [...codes].map((code) => `EPSG:${code}`).at(0) };
}
