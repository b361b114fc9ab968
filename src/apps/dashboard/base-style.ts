// Makes the style of the map under the layers, from what the server was given as its basemap.
import { addProtocol, type LayerSpecification, type StyleSpecification } from 'maplibre-gl';
import { PMTiles, Protocol, TileType } from 'pmtiles';
import { requestJson, withQuery } from '../live/api.js';
import { token } from './address-bar.js';
import { labelLayer } from './labels.js';
import { themeColour } from './theme.js';

const CREDIT = 'Outlines: Natural Earth. Places: GeoNames (CC BY 4.0)';
/** The names of layers in the schemas of Protomaps, OpenMapTiles and Shortbread. */
const NAMES = {
  water: /^(water|ocean|water_polygons)$/,
  land: /^(earth|land)$/,
  places: /^(places?|place_labels)$/,
};
/** Buildings and land use would drown the data. */
const LEFT_OUT = /^(building|land(use|cover)|park|poi|site)/;

export interface BasemapSettings {
  basemap?: string;
  basemapKind?: 'tiles' | 'style' | 'pmtiles';
}

const protocol = new Protocol({ metadata: true });
addProtocol('pmtiles', protocol.tile);

export function outlines(): StyleSpecification {
  const outline = (name: string): { type: 'geojson'; data: string; attribution: string } => ({
    type: 'geojson',
    data: new URL(`${name}.json`, location.href).href,
    attribution: CREDIT,
  });
  return {
    version: 8,
    sources: { land: outline('land'), borders: outline('borders') },
    layers: [
      {
        id: 'land',
        type: 'fill',
        source: 'land',
        paint: { 'fill-color': themeColour('land'), 'fill-antialias': false },
      },
      {
        id: 'borders',
        type: 'line',
        source: 'borders',
        paint: { 'line-color': themeColour('border'), 'line-width': 0.8 },
      },
      ...['land', 'borders'].map((source) => ({
        id: `${source}-over-surface`,
        type: 'line' as const,
        source,
        paint: { 'line-color': '#0b0e17', 'line-width': 0.8, 'line-opacity': 0.45 },
      })),
    ],
  };
}

function rasterStyle(source: { tiles?: string[]; url?: string }): StyleSpecification {
  return {
    version: 8,
    sources: { basemap: { type: 'raster', tileSize: 256, ...source } },
    layers: [{ id: 'basemap', type: 'raster', source: 'basemap' }],
  };
}

/** Vector tiles come without a style, so their areas, lines and place names are drawn in the theme's colours. */
function layersOfVectors(names: string[]): LayerSpecification[] {
  const from = (name: string, suffix: string): { id: string; source: string; 'source-layer': string } => ({
    id: `${name}-${suffix}`,
    source: 'basemap',
    'source-layer': name,
  });
  const fill = (name: string, colour: string): LayerSpecification => ({
    ...from(name, 'fill'),
    type: 'fill',
    filter: ['==', '$type', 'Polygon'],
    paint: { 'fill-color': themeColour(colour) },
  });
  const land = names.filter((name) => NAMES.land.test(name));
  const water = names.filter((name) => NAMES.water.test(name));
  const others = names.filter(
    (name) => !land.includes(name) && !water.includes(name) && !LEFT_OUT.test(name),
  );
  return [
    {
      id: 'ground',
      type: 'background',
      paint: { 'background-color': themeColour(water.length > 0 ? 'land' : 'sea') },
    },
    ...land.map((name) => fill(name, 'land')),
    ...water.map((name) => fill(name, 'sea')),
    ...others.map((name): LayerSpecification => ({
      ...from(name, 'line'),
      type: 'line',
      paint: { 'line-color': themeColour('border'), 'line-width': 0.8 },
    })),
    ...names.filter((name) => NAMES.places.test(name)).map((name) => labelLayer(from(name, 'names'))),
  ];
}

async function styleOfArchive(url: string): Promise<StyleSpecification> {
  const archive = new PMTiles(url);
  protocol.add(archive);
  const source = { url: `pmtiles://${url}` };
  if ((await archive.getHeader()).tileType !== TileType.Mvt) return rasterStyle(source);
  const { vector_layers: layers = [] } = (await archive.getMetadata()) as {
    vector_layers?: { id: string }[];
  };
  return {
    version: 8,
    sources: { basemap: { type: 'vector', ...source } },
    layers: layersOfVectors(layers.map(({ id }) => id)),
  };
}

/** Throws if the basemap cannot be loaded. */
export async function styleOf({ basemap, basemapKind }: BasemapSettings): Promise<StyleSpecification> {
  if (basemap === undefined) return outlines();
  if (basemapKind === 'tiles') return rasterStyle({ tiles: [basemap] });
  // The token goes only to this server, which has the file if its address is relative.
  const url = /^https?:/.test(basemap) ? basemap : withQuery(new URL(basemap, location.href).href, { token });
  if (basemapKind === 'pmtiles') return styleOfArchive(url);
  const style = await requestJson<Partial<StyleSpecification>>(url);
  if (style.version !== 8 || !style.layers || !style.sources) throw new Error('it is not a MapLibre style');
  // The labels go on top, so that the data can lie between them and all else. The data is drawn flat.
  const layers = style.layers.toSorted((a, b) => Number(a.type === 'symbol') - Number(b.type === 'symbol'));
  return { ...style, version: 8, sources: style.sources, layers, projection: undefined, terrain: undefined };
}
