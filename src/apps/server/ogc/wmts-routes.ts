// Serves the layers by WMTS 1.0.0, in its RESTful encoding.
import type { FastifyInstance } from 'fastify';
import { HALF_EQUATOR_METRES } from '../../../core/pyramid/plane.js';
import { escapeXml } from '../../../support/xml.js';
import { allowRevalidating } from '../cache-control.js';
import type { ServerContext } from '../context.js';
import { objectOf } from '../parameters.js';
import {
  linker,
  MATRIX_SET,
  matrixTileRoute,
  STYLE_QUERY,
  type StyledRequest,
  TILE_MATRICES,
  TILE_SIDE,
  type TileMatrix,
  type TileSet,
  tileSetsFor,
} from './tile-sets.js';

const ROOT = '/wmts/1.0.0';
const CAPABILITIES = `${ROOT}/WMTSCapabilities.xml`;

const schema = {
  summary: 'The capabilities of WMTS. The parameters are passed on to the tiles',
  querystring: objectOf(STYLE_QUERY),
};

export function wmtsRoutes(app: FastifyInstance, context: ServerContext): void {
  app.get(CAPABILITIES, { schema }, async (request: StyledRequest, reply) => {
    const sets = await tileSetsFor(context.layers, request.query);
    allowRevalidating(reply);
    return reply.type('application/xml; charset=utf-8').send(capabilities(sets, linker(request)));
  });
  matrixTileRoute(app, context, `${ROOT}/:name/default/${MATRIX_SET}/:z/:y/:x.png`);
}

function capabilities(sets: TileSet[], linkTo: (path: string) => string): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<Capabilities version="1.0.0" xmlns="http://www.opengis.net/wmts/1.0" xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink">
  <ows:ServiceIdentification>
    <ows:Title>Tiletide</ows:Title>
    <ows:ServiceType>OGC WMTS</ows:ServiceType>
    <ows:ServiceTypeVersion>1.0.0</ows:ServiceTypeVersion>
  </ows:ServiceIdentification>
  <Contents>${sets.map((set) => layerElement(set, linkTo)).join('')}
    <TileMatrixSet>
      <ows:Identifier>${MATRIX_SET}</ows:Identifier>
      <ows:SupportedCRS>urn:ogc:def:crs:EPSG::3857</ows:SupportedCRS>
      <WellKnownScaleSet>urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible</WellKnownScaleSet>${TILE_MATRICES.map(matrixElement).join('')}
    </TileMatrixSet>
  </Contents>
  <ServiceMetadataURL xlink:href="${escapeXml(linkTo(CAPABILITIES))}"/>
</Capabilities>
`;
}

function layerElement(
  { name, description, bounds, matrices }: TileSet,
  linkTo: (path: string) => string,
): string {
  const [west, south, east, north] = bounds;
  const template = linkTo(`${ROOT}/${name}/default/${MATRIX_SET}/{TileMatrix}/{TileRow}/{TileCol}.png`);
  return `
    <Layer>
      <ows:Title>${escapeXml(name)}</ows:Title>
      <ows:Abstract>${escapeXml(description)}</ows:Abstract>
      <ows:WGS84BoundingBox>
        <ows:LowerCorner>${west} ${south}</ows:LowerCorner>
        <ows:UpperCorner>${east} ${north}</ows:UpperCorner>
      </ows:WGS84BoundingBox>
      <ows:Identifier>${escapeXml(name)}</ows:Identifier>
      <Style isDefault="true"><ows:Identifier>default</ows:Identifier></Style>
      <Format>image/png</Format>
      <TileMatrixSetLink>
        <TileMatrixSet>${MATRIX_SET}</TileMatrixSet>
        <TileMatrixSetLimits>${matrices.map(limitsElement).join('')}
        </TileMatrixSetLimits>
      </TileMatrixSetLink>
      <ResourceURL format="image/png" resourceType="tile" template="${escapeXml(template)}"/>
    </Layer>`;
}

function limitsElement({ id, side }: TileMatrix): string {
  return `
          <TileMatrixLimits>
            <TileMatrix>${id}</TileMatrix>
            <MinTileRow>0</MinTileRow><MaxTileRow>${side - 1}</MaxTileRow>
            <MinTileCol>0</MinTileCol><MaxTileCol>${side - 1}</MaxTileCol>
          </TileMatrixLimits>`;
}

function matrixElement({ id, side, scaleDenominator }: TileMatrix): string {
  return `
      <TileMatrix>
        <ows:Identifier>${id}</ows:Identifier>
        <ScaleDenominator>${scaleDenominator}</ScaleDenominator>
        <TopLeftCorner>${-HALF_EQUATOR_METRES} ${HALF_EQUATOR_METRES}</TopLeftCorner>
        <TileWidth>${TILE_SIDE}</TileWidth><TileHeight>${TILE_SIDE}</TileHeight>
        <MatrixWidth>${side}</MatrixWidth><MatrixHeight>${side}</MatrixHeight>
      </TileMatrix>`;
}
