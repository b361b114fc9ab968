// A zone layer's values as CSV and as GeoJSON.
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type ZoneValue, ZoneValues } from '../query/zone-values.js';
import type { ExportOptions } from './export-area.js';
import { featureCollection, inPieces } from './text-pieces.js';
import { GroupColumns, textCell, valueCells, valueHeader, valueProperties } from './value-cells.js';

export type TextFormat = 'csv' | 'geojson';

/** Writes zones as GeoJSON, one feature at a time. With `groupBy`, a zone has a feature for each value with records. */
export function geoJsonOf(
  values: ZoneValues,
  zones: Iterable<ZoneValue>,
  { output, geometry = true, groupBy }: { output: Output; geometry?: boolean; groupBy?: string },
): Generator<string> {
  const featureOf = (value: ZoneValue, ofGroup?: object): object => {
    const polygons = geometry ? values.zones.polygonsOf(value.zone) : [];
    const shape =
      polygons.length === 1
        ? { type: 'Polygon', coordinates: polygons[0] }
        : { type: 'MultiPolygon', coordinates: polygons };
    const own = { zone: values.zones.nameOf(value.zone), ...ofGroup };
    const properties = valueProperties(values.reader, own, output, value);
    return { type: 'Feature', properties, geometry: polygons.length > 0 ? shape : null };
  };
  if (groupBy === undefined) return featureCollection(zones, featureOf);
  const columns = new GroupColumns(values.reader, groupBy);
  return featureCollection(values.split(zones, columns.place), (part) =>
    featureOf(part, columns.properties(part)),
  );
}

function* csvOf(
  values: ZoneValues,
  filled: Iterable<Required<ZoneValue>>,
  groupBy: string | undefined,
): Generator<string> {
  const { reader, zones } = values;
  const columns = groupBy === undefined ? undefined : new GroupColumns(reader, groupBy);
  yield `zone${columns?.header ?? ''},${valueHeader(reader.generation.definition, reader.shape.aggregate)}\n`;
  if (columns)
    for (const part of values.split(filled, columns.place))
      yield `${textCell(zones.nameOf(part.zone))}${columns.cells(part)}${valueCells(part.bins, part.bin)}\n`;
  else
    for (const { zone, bins, bin } of filled)
      yield `${textCell(zones.nameOf(zone))}${valueCells(bins, bin)}\n`;
}

/** Exports a zone layer in pieces of text, in the order of the zones. */
export async function* exportZones(
  reader: LayerReader,
  format: TextFormat,
  { time, bbox, levels, clip, groupBy }: ExportOptions,
): AsyncGenerator<string> {
  const values = new ZoneValues(reader);
  if (levels ?? clip)
    throw new UsageError(`${reader.generation.layer} has zones, which take neither levels nor a clip`);
  const view = reader.at(time);
  const tiles = await values.tiles(view, { bbox });
  await view.checkStillStored();
  const lines =
    format === 'csv'
      ? csvOf(values, values.filled(tiles, { bbox }), groupBy)
      : geoJsonOf(values, values.all(tiles, { bbox }), {
          output: findOutput(reader.shape.aggregate),
          groupBy,
        });
  yield* inPieces(lines);
}
