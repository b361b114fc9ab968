// Decides by their names which files of a folder or an archive hold data.
import type { LayoutHints } from './layout.js';

const RECORDS =
  /(\.(csv|tsv|txt|log|json|geojson|ndjson|jsonl|geojsonl|gpx|shp|(geo)?parquet)|^part-[\w-]+)$/i;
const MESSAGES = /\.(pb|pbf|binpb|protobuf|bin)$/i;
const SIDE_FILE = /\.(dbf|shx|prj|cpg|cst|sbn|sbx|qix|fix|qpj|qmd|qml|ain|aih|shp(\.\w+)*\.xml)$/i;

/** Removes the ending that compression has added. */
export function unpackedName(name: string): string {
  return name.replace(/\.(gz|zstd?)$/i, '');
}

/** Tests for a hidden file, or a marker such as Spark's `_SUCCESS` or the folder `__MACOSX`. */
export function isHidden(name: string): boolean {
  return /^[._]/.test(name);
}

export function isDataName(name: string, { asMessages }: LayoutHints): boolean {
  return /\.(zip|zstd?)$/i.test(name) || (asMessages ? MESSAGES : RECORDS).test(unpackedName(name));
}

/** Leaves out the files that belong to a shapefile among the names. They are read with it, or not needed. */
export function withoutSideFiles(names: readonly string[]): string[] {
  const all = new Set(names.map((name) => name.toLowerCase()));
  return names.filter(
    (name) => !(SIDE_FILE.test(name) && all.has(name.toLowerCase().replace(SIDE_FILE, '.shp'))),
  );
}

export function leftOut(name: string): string {
  return `${name} is left out, since its name is not that of a data file`;
}

export function noDataIn(container: 'folder' | 'archive', { asMessages }: LayoutHints): string {
  const kinds = asMessages
    ? 'file that ends in .pb, .pbf, .binpb, .protobuf or .bin'
    : 'CSV, TSV, JSON, NDJSON or GeoJSON file, and no GPX, Parquet or shapefile';
  return `the ${container} holds no ${kinds}`;
}
