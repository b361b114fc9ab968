// A zone layer's values as CSV and as GeoJSON.
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type ZoneValue, ZoneValues } from '../query/zone-values.js';
import type { ExportOptions } from './export-area.js';
import { featureCollection, inPieces } from './text-pieces.js';
import { textCell, valueCells, valueHeader, valueProperties } from './value-cells.js';

export type TextFormat = 'csv' | 'geojson';

/** Writes zones as a GeoJSON feature collection, one feature at a time. */
export function geoJsonOf(
  values: ZoneValues,
  zones: Iterable<ZoneValue>,
  { output, geometry = true }: { output: Output; geometry?: boolean },
): Generator<string> {
  return featureCollection(zones, (value) => {
    const polygons = geometry ? values.zones.polygonsOf(value.zone) : [];
    const shape =
      polygons.length === 1
        ? { type: 'Polygon', coordinates: polygons[0] }
        : { type: 'MultiPolygon', coordinates: polygons };
    const properties = valueProperties(
      values.reader,
      { zone: values.zones.nameOf(value.zone) },
      output,
      value,
    );
    return { type: 'Feature', properties, geometry: polygons.length > 0 ? shape : null };
  });
}

function* csvOf({ reader, zones }: ZoneValues, filled: Iterable<Required<ZoneValue>>): Generator<string> {
  yield `zone,${valueHeader(reader.generation.definition, reader.shape.aggregate)}\n`;
  for (const { zone, bins, bin } of filled) yield `${textCell(zones.nameOf(zone))}${valueCells(bins, bin)}\n`;
}

/** Exports a zone layer in pieces of text, in the order of the zones. */
export async function* exportZones(
  reader: LayerReader,
  format: TextFormat,
  { time, bbox, levels, clip }: ExportOptions,
): AsyncGenerator<string> {
  const values = new ZoneValues(reader);
  if (levels ?? clip)
    throw new UsageError(`${reader.generation.layer} has zones, which take neither levels nor a clip`);
  const view = reader.at(time);
  const tiles = await values.tiles(view, { bbox });
  await view.checkStillStored();
  const lines =
    format === 'csv'
      ? csvOf(values, values.filled(tiles, { bbox }))
      : geoJsonOf(values, values.all(tiles, { bbox }), { output: findOutput(reader.shape.aggregate) });
  yield* inPieces(lines);
}
