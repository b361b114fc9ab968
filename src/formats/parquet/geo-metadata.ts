// Reads what GeoParquet's `geo` metadata and Parquet's own geometry types say about a column.
import type { KeyValue } from 'hyparquet';
import { quote } from '../../support/errors.js';
import { damagedFooter } from './footer.js';
import { UnsupportedError } from './limits.js';
import { nodesIn, type SchemaNode, type Struct } from './nodes.js';

/** Parquet puts the longitude first, whatever order the system's authority gives. */
const LON_LAT = ['OGC:CRS84', 'OGC:CRS84H', 'EPSG:4326', 'EPSG:4979'];

interface GeoMetadata {
  columns?: Record<string, { encoding?: unknown; crs?: unknown } | null | undefined> | null;
}

interface Identifier {
  authority?: unknown;
  code?: unknown;
}

/** Marks the columns that the `geo` metadata lists, and looks up each PROJJSON that a column refers to by its key. */
export function markGeometries(root: Struct, pairs: readonly KeyValue[]): void {
  const valueOf = (key: string): string | undefined => pairs.find((pair) => pair.key === key)?.value;
  const geo = parsed(valueOf('geo') ?? '{}') as GeoMetadata | null | undefined;
  if (!geo) throw damagedFooter('its GeoParquet metadata is not JSON');
  for (const node of root.children) {
    const column = geo.columns?.[node.name];
    if (typeof column?.encoding === 'string')
      node.geometry = { encoding: column.encoding, crs: column.crs ?? node.geometry?.crs };
  }
  for (const { geometry } of nodesIn(root)) {
    if (typeof geometry?.crs !== 'string') continue;
    const key = /^projjson:(.*)/.exec(geometry.crs)?.[1];
    geometry.crs = parsed(key === undefined ? geometry.crs : (valueOf(key) ?? '')) ?? geometry.crs;
  }
}

/** Gives the code of the system that these columns declare, or undefined for longitude and latitude on WGS84. */
export function crsOf(columns: readonly SchemaNode[]): string | undefined {
  const geometries = columns.filter((node) => node.geometry);
  const codes = geometries.map(codeOf);
  const other = codes.findIndex((code) => code !== codes[0]);
  if (other < 0) return codes[0];
  throw new UnsupportedError(
    `the columns ${quote(geometries[0].name)} and ${quote(geometries[other].name)} have different coordinate systems`,
  );
}

function codeOf({ name, geometry }: SchemaNode): string | undefined {
  const crs = geometry?.crs;
  // The last of these is how writers say that the system is not known.
  if (crs === undefined || crs === null || crs === '' || crs === 'srid:0') return undefined;
  const code = (typeof crs === 'string' ? crs : identifierOf(crs)).toUpperCase().replace(/^SRID:/, 'EPSG:');
  if (/^\w+:\w+$/.test(code) && !code.startsWith('PROJJSON:'))
    return LON_LAT.includes(code) ? undefined : code;
  throw new UnsupportedError(
    `the coordinate system of the column ${quote(name)} has no code, such as EPSG:27700; reproject the file to one that has`,
  );
}

function identifierOf(projjson: {
  id?: Identifier | null;
  ids?: (Identifier | null | undefined)[] | null;
}): string {
  const { authority, code } = projjson.id ?? projjson.ids?.[0] ?? {};
  const isCode = typeof code === 'string' || typeof code === 'number';
  return typeof authority === 'string' && isCode ? `${authority}:${code}` : '';
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
