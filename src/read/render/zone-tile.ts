// Draws zones and their values as a map tile: a choropleth picture, or vector polygons.
import { Cover } from '../../core/geometry/cover.js';
import type { Polygon } from '../../core/geometry/shape.js';
import { Grid } from '../../core/pyramid/grid.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { Pacer } from '../../support/pacer.js';
import { encodePicture, type PictureFormat } from './picture.js';
import type { Style } from './style.js';
import { encodeFeatureTile, type Properties } from './vector-tile.js';

const SIDE = 512;
const PIXELS = new Grid({ type: 'webmercator' }, SIDE, SIDE);
/**
 * An outline is darker than its fill by `shade` in a zone of about `side` pixels a side, and fades in smaller zones.
 */
const OUTLINE = { shade: 0.35, side: 30 };

export interface DrawnZone {
  name: string;
  polygons: Polygon[];
  value: number;
  /** What its feature in a vector tile has besides `zone`. */
  properties: Properties;
}

/**
 * Finds the zone of each pixel, where 0 means none. An extra row and column let outlines meet those of the neighbouring
 * tiles.
 */
async function zonesByPixel(
  zones: DrawnZone[],
  { z, x, y }: TileAddress,
  pacer: Pacer,
): Promise<{ owners: Int32Array; areas: number[] }> {
  const left = x * SIDE;
  const top = y * SIDE;
  const side = SIDE + 1;
  const owners = new Int32Array(side * side);
  const shapes = await pacer.map(zones, ({ polygons }, index) => {
    const cover = new Cover(PIXELS, z, { polygons, lines: [] });
    const areas = cover.ranges.map((box) => (box.right - box.left + 1) * (box.bottom - box.top + 1));
    return { owner: index + 1, cover, area: areas.reduce((most, area) => Math.max(most, area), 0) };
  });
  // Where zones overlap, the smaller stays in sight.
  for (const { owner, cover, area } of shapes.toSorted((a, b) => b.area - a.area)) {
    if (pacer.isDue) await pacer.pause();
    const rows = cover.runsIn(top, top + SIDE);
    // A zone that covers no pixel's centre still gets a pixel.
    const speck = rows.size === 0 && area <= 4 ? cover.ranges.at(0) : undefined;
    if (speck && speck.top >= top && speck.top <= top + SIDE)
      rows.set(speck.top, [[speck.left, speck.left + 1]]);
    for (const [row, runs] of rows) {
      const at = (column: number): number => (row - top) * side + Math.max(0, Math.min(side, column - left));
      for (const [start, end] of runs) owners.fill(owner, at(start), at(end));
    }
  }
  return { owners, areas: [0, ...shapes.map(({ area }) => area)] };
}

export async function renderZones(
  zones: DrawnZone[],
  address: TileAddress,
  style: Style,
  format: PictureFormat,
): Promise<Buffer> {
  const pacer = new Pacer();
  const { owners, areas } = await zonesByPixel(zones, address, pacer);
  const fills = new Uint32Array(areas.length);
  const outlines = new Uint32Array(areas.length);
  // Each colour's four bytes are moved as one number.
  const fillBytes = new Uint8Array(fills.buffer);
  const outlineBytes = new Uint8Array(outlines.buffer);
  await pacer.map(areas, (area, owner) => {
    const colour = owner === 0 ? style.nodata : style.palette[style.indexOf(zones[owner - 1].value)];
    const kept = 1 - OUTLINE.shade * Math.min(1, Math.max(0, Math.sqrt(area) - 2) / OUTLINE.side);
    fillBytes.set(colour, 4 * owner);
    outlineBytes.set(
      colour.map((part, at) => (at < 3 ? part * kept : part)),
      4 * owner,
    );
  });
  const pixels = new Uint32Array(SIDE * SIDE);
  for (let row = 0; row < SIDE; row++) {
    for (let column = 0, at = row * (SIDE + 1); column < SIDE; column++, at++) {
      const isEdge = owners[at] !== owners[at + 1] || owners[at] !== owners[at + SIDE + 1];
      pixels[row * SIDE + column] = (isEdge ? outlines : fills)[owners[at]];
    }
  }
  return encodePicture(new Uint8Array(pixels.buffer), SIDE, format);
}

/** Encodes a Mapbox Vector Tile with each zone's `zone` and its other properties. */
export function encodeZoneTile(zones: DrawnZone[], address: TileAddress, layer: string): Promise<Buffer> {
  const features = zones.map(({ name, polygons, properties }) => ({
    type: 'Feature' as const,
    properties: { zone: name, ...properties },
    geometry: { type: 'MultiPolygon' as const, coordinates: polygons },
  }));
  return encodeFeatureTile(features, address, layer);
}
