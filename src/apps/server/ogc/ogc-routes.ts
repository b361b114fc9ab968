// Serves the layers by OGC API - Tiles, each as a collection with one set of map tiles.
import type { FastifyInstance } from 'fastify';
import { HALF_EQUATOR_METRES } from '../../../core/pyramid/plane.js';
import { allowRevalidating } from '../cache-control.js';
import type { ServerContext } from '../context.js';
import { LAYER_PARAMS, type LayerRequest, objectOf } from '../parameters.js';
import type { TileQuery } from '../tile-query.js';
import {
  linker,
  MATRIX_SET,
  matrixTileRoute,
  STYLE_QUERY,
  TILE_MATRICES,
  TILE_SIDE,
  type TileSet,
  tileSetOf,
  tileSetsFor,
} from './tile-sets.js';

const OGC = 'http://www.opengis.net';
const RELATION = `${OGC}/def/rel/ogc/1.0`;
const CRS = `${OGC}/def/crs/EPSG/0/3857`;
const DEGREES = `${OGC}/def/crs/OGC/1.3/CRS84`;
const MATRIX_SET_URI = `${OGC}/def/tilematrixset/OGC/1.0/${MATRIX_SET}`;
const MATRIX_SET_PATH = `/ogc/tileMatrixSets/${MATRIX_SET}`;

const CONFORMANCE = [
  ...['core', 'landing-page', 'json'].map((part) => `${OGC}/spec/ogcapi-common-1/1.0/conf/${part}`),
  `${OGC}/spec/ogcapi-common-2/1.0/conf/collections`,
  ...['core', 'tileset', 'tilesets-list', 'geodata-tilesets', 'png'].map(
    (part) => `${OGC}/spec/ogcapi-tiles-1/1.0/conf/${part}`,
  ),
];

interface Link {
  rel: string;
  href: string;
  type: string;
}

type Linker = (rel: string, path: string, type?: string) => Link;

export function ogcRoutes(app: FastifyInstance, context: ServerContext): void {
  function describe(
    path: string,
    summary: string,
    document: (link: Linker, query: TileQuery, name: string) => object | Promise<object>,
  ): void {
    const params = path.includes(':name') ? { params: LAYER_PARAMS } : {};
    const schema = { summary, ...params, querystring: objectOf(STYLE_QUERY) };
    app.get<LayerRequest<TileQuery>>(path, { schema }, async (request, reply) => {
      const linkTo = linker(request);
      const link: Linker = (rel, target, type = 'application/json') => ({ rel, href: linkTo(target), type });
      allowRevalidating(reply);
      return document(link, request.query, request.params.name);
    });
  }

  function describeLayer(
    path: string,
    summary: string,
    document: (set: TileSet, link: Linker) => object,
  ): void {
    describe(`/ogc/collections/:name${path}`, summary, async (link, query, name) =>
      document(tileSetOf(await context.layers.find(name), query), link),
    );
  }

  describe(
    '/ogc',
    'The landing page of OGC API - Tiles. The parameters are passed on to the tiles',
    landingPage,
  );
  describe('/ogc/conformance', 'The classes that the API conforms to', () => ({ conformsTo: CONFORMANCE }));
  describe('/ogc/tileMatrixSets', 'The tile matrix sets', (link) => ({
    tileMatrixSets: [{ id: MATRIX_SET, uri: MATRIX_SET_URI, links: [link('self', MATRIX_SET_PATH)] }],
  }));
  describe(MATRIX_SET_PATH, 'The tile matrix set of all layers', matrixSet);
  describe('/ogc/collections', 'The layers that are on the world map', async (link, query) => ({
    links: [link('self', '/ogc/collections')],
    collections: (await tileSetsFor(context.layers, query)).map((set) => collection(set, link)),
  }));
  describeLayer('', 'A layer, as a collection', collection);
  describeLayer('/map/tiles', "A layer's tile sets", (set, link) => ({
    links: [link('self', tileSetsPath(set))],
    tilesets: [tileSet(set, link)],
  }));
  describeLayer(`/map/tiles/${MATRIX_SET}`, "A layer's tile set", tileSet);
  matrixTileRoute(app, context, `/ogc/collections/:name/map/tiles/${MATRIX_SET}/:z/:y/:x`);
}

function landingPage(link: Linker): object {
  return {
    title: 'Tiletide',
    links: [
      link('self', '/ogc'),
      link('service-desc', '/openapi.json', 'application/vnd.oai.openapi+json;version=3.0'),
      // Older clients know only the short names.
      ...[`${RELATION}/conformance`, 'conformance'].map((rel) => link(rel, '/ogc/conformance')),
      ...[`${RELATION}/data`, 'data'].map((rel) => link(rel, '/ogc/collections')),
      link(`${RELATION}/tiling-schemes`, '/ogc/tileMatrixSets'),
    ],
  };
}

/** GDAL 3.6 reads only version 1 of this encoding, so its members stand beside those of version 2. */
function matrixSet(): object {
  const origin = [-HALF_EQUATOR_METRES, HALF_EQUATOR_METRES];
  const matrices = TILE_MATRICES.map(({ side, ...matrix }) => ({
    ...matrix,
    tileWidth: TILE_SIDE,
    tileHeight: TILE_SIDE,
    matrixWidth: side,
    matrixHeight: side,
  }));
  return {
    id: MATRIX_SET,
    uri: MATRIX_SET_URI,
    crs: CRS,
    orderedAxes: ['X', 'Y'],
    wellKnownScaleSet: `${OGC}/def/wkss/OGC/1.0/GoogleMapsCompatible`,
    tileMatrices: matrices.map((matrix) => ({ ...matrix, pointOfOrigin: origin })),
    type: 'TileMatrixSetType',
    identifier: MATRIX_SET,
    supportedCRS: CRS,
    tileMatrix: matrices.map(({ id, ...matrix }) => ({ ...matrix, identifier: id, topLeftCorner: origin })),
  };
}

function tileSetsPath({ name }: TileSet): string {
  return `/ogc/collections/${name}/map/tiles`;
}

function collection(set: TileSet, link: Linker): object {
  const { name, description, bounds } = set;
  return {
    id: name,
    title: name,
    description,
    extent: { spatial: { bbox: [bounds], crs: DEGREES } },
    links: [link('self', `/ogc/collections/${name}`), link(`${RELATION}/tilesets-map`, tileSetsPath(set))],
  };
}

function tileSet(set: TileSet, link: Linker): object {
  const path = `${tileSetsPath(set)}/${MATRIX_SET}`;
  return {
    title: set.name,
    dataType: 'map',
    crs: CRS,
    tileMatrixSetURI: MATRIX_SET_URI,
    tileMatrixSetLimits: set.matrices.map(({ id, side }) => ({
      tileMatrix: id,
      minTileRow: 0,
      maxTileRow: side - 1,
      minTileCol: 0,
      maxTileCol: side - 1,
    })),
    links: [
      link('self', path),
      link(`${RELATION}/tiling-scheme`, MATRIX_SET_PATH),
      { ...link('item', `${path}/{tileMatrix}/{tileRow}/{tileCol}`, 'image/png'), templated: true },
    ],
  };
}
