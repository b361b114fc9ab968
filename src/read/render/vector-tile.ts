import type { Feature } from 'geojson';
import GeoJsonVt from 'geojson-vt';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import type { Raster } from '../../core/raster/raster.js';
import { type BinTriple, triplesOf } from '../../core/tile/tile-raster.js';
import { entryOf, groupBy, range, splitByWeight } from '../../support/arrays.js';
import { ByteWriter } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';

const EXTENT = 4096;
const FEATURES_PER_STEP = 1000;
/** geojson-vt goes no deeper. */
const DEEPEST_ZOOM = 24;
const POINT = 1;
const LINE = 2;
const POLYGON = 3;
const MOVE_TO = 1;
const LINE_TO = 2;
const CLOSE_PATH = 7;
/** Protobuf's tags: a field's number times 8, plus 0 for a varint, 1 for a double, or 2 for bytes. */
const TAGS = {
  ...{ layer: 26, version: 120, name: 10, feature: 18, key: 26, value: 34, extent: 40 },
  ...{
    properties: 18,
    type: 24,
    geometry: 34,
    string: 10,
    double: 25,
    unsigned: 40,
    signed: 48,
    boolean: 56,
  },
};
/** A whole number of this size or more is written as a double, since a varint would lose its sign or overflow. */
const LARGE = 2 ** 52;

type Path = [x: number, y: number][];
type Value = string | number | boolean;

/** A feature's properties. Those that are null or undefined are left out. */
export type Properties = Partial<Record<string, Value | null>>;

interface TileFeature {
  type: number;
  /** Points, lines or rings. A ring does not repeat its start. */
  paths: Path[];
  properties: Properties;
}

/** Encodes a Mapbox Vector Tile in which each non-empty bin has a square for each of its sets of properties. */
export function encodeVectorTile(
  raster: Raster,
  layer: string,
  propertiesOf: (bin: BinTriple) => Properties[],
): Buffer {
  const across = (column: number): number => Math.round((column * EXTENT) / raster.width);
  const down = (row: number): number => Math.round((row * EXTENT) / raster.height);
  const features = triplesOf(raster).flatMap(([column, row, value]) => {
    const left = across(column);
    const top = down(row);
    const right = across(column + 1);
    const bottom = down(row + 1);
    // The ring runs clockwise on screen, which makes it an outer ring.
    const ring: Path = [
      [left, top],
      [right, top],
      [right, bottom],
      [left, bottom],
    ];
    return propertiesOf([column, row, value]).map((properties) => ({
      type: POLYGON,
      paths: [ring],
      properties,
    }));
  });
  return encodeLayer(layer, features);
}

/** Encodes the parts of features that lie in a tile. The features' coordinates are in degrees. */
export async function encodeFeatureTile(
  features: Feature[],
  address: TileAddress,
  layer: string,
): Promise<Buffer> {
  if (address.z > DEEPEST_ZOOM)
    throw new UsageError(`z is ${address.z}; expected at most ${DEEPEST_ZOOM} for a vector tile of shapes`);
  const steps = splitByWeight(features, () => 1, FEATURES_PER_STEP);
  return encodeLayer(layer, (await new Pacer().map(steps, (some) => cutToTile(some, address))).flat());
}

function cutToTile(features: Feature[], { z, x, y }: TileAddress): TileFeature[] {
  // `maxZoom` is one level deeper than the tile, since geojson-vt does not simplify its deepest level.
  const options = { extent: EXTENT, maxZoom: Math.min(DEEPEST_ZOOM, z + 1), indexMaxZoom: 0, tolerance: 1 };
  // Polygons are cut one by one, since only their order tells an outer ring from a hole once both are rounded.
  const parts = features.flatMap(({ geometry }, id) =>
    (geometry.type === 'MultiPolygon'
      ? geometry.coordinates.map((coordinates) => ({ type: 'Polygon' as const, coordinates }))
      : [geometry]
    ).map((part) => ({ type: 'Feature' as const, id, geometry: part, properties: null })),
  );
  const tile = new GeoJsonVt({ type: 'FeatureCollection', features: parts }, options).getTile(z, x, y);
  const cut = [...groupBy(tile?.features ?? [], ({ id }) => Number(id))].map(([id, pieces]) => ({
    type: pieces[0].type,
    paths: pieces.flatMap(({ type, geometry }) => validPaths(type, geometry)),
    properties: features[id].properties ?? {},
  }));
  return cut.filter(({ paths }) => paths.length > 0);
}

/** Removes repeated points, and small rings that rounding has flattened or reversed. The format allows none of them. */
function validPaths(type: number, geometry: Path | Path[]): Path[] {
  if (type === POINT) return [geometry as Path];
  const paths = (geometry as Path[]).map((path) =>
    path.filter(([x, y], at) => at === 0 || x !== path[at - 1][0] || y !== path[at - 1][1]),
  );
  if (type === LINE) return paths.filter(({ length }) => length > 1);
  const [outer, ...holes] = paths.map(opened);
  return doubleArea(outer) > 0 ? [outer, ...holes.filter((hole) => doubleArea(hole) < 0)] : [];
}

function opened(ring: Path): Path {
  return String(ring[0]) === String(ring.at(-1)) ? ring.slice(0, -1) : ring;
}

/** Returns twice the signed area, which is positive for a ring that runs clockwise on screen. */
function doubleArea(ring: Path): number {
  return ring.reduce((area, [x, y], at) => {
    const [nextX, nextY] = ring[(at + 1) % ring.length];
    return area + x * nextY - nextX * y;
  }, 0);
}

/** Encodes a tile with one layer. Existing libraries do not suit, since they write every whole number as a varint. */
function encodeLayer(name: string, features: TileFeature[]): Buffer {
  if (features.length === 0) return Buffer.alloc(0);
  const [tile, layer, message, packed] = range(4).map(() => new ByteWriter());
  const keys = new Map<string, number>();
  const values = new Map<Value, number>();
  writeNumber(layer, TAGS.version, 2);
  writeText(layer, TAGS.name, name);
  writeNumber(layer, TAGS.extent, EXTENT);
  for (const feature of features) {
    for (const key in feature.properties) {
      const value = feature.properties[key];
      if (value === undefined || value === null) continue;
      packed.varint(entryOf(keys, key, () => keys.size));
      packed.varint(entryOf(values, value, () => values.size));
    }
    moveInto(message, TAGS.properties, packed);
    writeNumber(message, TAGS.type, feature.type);
    writeGeometry(packed, feature);
    moveInto(message, TAGS.geometry, packed);
    moveInto(layer, TAGS.feature, message);
  }
  for (const key of keys.keys()) writeText(layer, TAGS.key, key);
  for (const value of values.keys()) {
    writeValue(message, value);
    moveInto(layer, TAGS.value, message);
  }
  moveInto(tile, TAGS.layer, layer);
  return tile.take();
}

function writeGeometry(writer: ByteWriter, { type, paths }: TileFeature): void {
  let lastX = 0;
  let lastY = 0;
  for (const path of paths) {
    writer.varint(MOVE_TO + 8 * (type === POINT ? path.length : 1));
    path.forEach(([x, y], at) => {
      if (at === 1 && type !== POINT) writer.varint(LINE_TO + 8 * (path.length - 1));
      writer.zigzag(x - lastX);
      writer.zigzag(y - lastY);
      [lastX, lastY] = [x, y];
    });
    if (type === POLYGON) writer.varint(CLOSE_PATH + 8);
  }
}

function writeValue(writer: ByteWriter, value: Value): void {
  if (typeof value === 'string') writeText(writer, TAGS.string, value);
  else if (typeof value === 'boolean') writeNumber(writer, TAGS.boolean, Number(value));
  else if (!Number.isInteger(value) || Math.abs(value) >= LARGE) {
    writer.byte(TAGS.double);
    writer.float64(value);
  } else if (value < 0) writeNumber(writer, TAGS.signed, -2 * value - 1);
  else writeNumber(writer, TAGS.unsigned, value);
}

function writeNumber(writer: ByteWriter, tag: number, value: number): void {
  writer.byte(tag);
  writer.varint(value);
}

function writeText(writer: ByteWriter, tag: number, text: string): void {
  writeNumber(writer, tag, Buffer.byteLength(text));
  writer.raw(Buffer.from(text));
}

/** Writes the contents of `inner` as a field of `outer`, and empties `inner`. */
function moveInto(outer: ByteWriter, tag: number, inner: ByteWriter): void {
  writeNumber(outer, tag, inner.length);
  outer.raw(inner.view());
  inner.length = 0;
}
