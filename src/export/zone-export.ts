// A zone layer's values as CSV and as GeoJSON.
import type { Output } from '../aggregate/aggregate.js';
import type { Store } from '../ports/store.js';
import type { LayerReader } from '../query/layer-reader.js';
import { type ZoneValue, ZoneValues } from '../query/zone-values.js';
import { UsageError } from '../support/errors.js';
import type { ExportOptions } from './csv-export.js';
import { checkStillStored } from './stored-blocks.js';
import { findOutput } from './tile-json.js';
import { hasLoneOutput, textCell, valueCells, valueHeader } from './value-cells.js';

const PIECE_LENGTH = 2 ** 16;
const OWN_PROPERTIES = ['zone', 'value', 'label', 'words'];

export type ZoneFormat = 'csv' | 'geojson';

function propertiesOf({ reader, zones }: ZoneValues, { zone, bins, bin }: ZoneValue, output: Output): object {
  const { aggregate } = reader.shape;
  const valueOf = ({ finish }: Output): number => (bins ? finish(bins.states, bin * bins.stateSize) : NaN);
  const others = hasLoneOutput(reader.generation.definition, aggregate) ? [] : aggregate.outputs;
  return {
    zone: zones.nameOf(zone),
    // JSON writes NaN as null.
    value: valueOf(output),
    label: output.labels?.[valueOf(output)],
    ...Object.fromEntries(
      others.map((other) => [
        OWN_PROPERTIES.includes(other.name) ? `output.${other.name}` : other.name,
        other.labels?.[valueOf(other)] ?? valueOf(other),
      ]),
    ),
    words: aggregate.hasWords ? (bins?.words[bin] ?? []) : undefined,
  };
}

/** A feature collection, a feature at a time. */
export function* geoJsonOf(
  values: ZoneValues,
  zones: Iterable<ZoneValue>,
  { output, geometry = true }: { output: Output; geometry?: boolean },
): Generator<string> {
  yield '{"type":"FeatureCollection","features":[';
  let separator = '\n';
  for (const value of zones) {
    const polygons = geometry ? values.zones.polygonsOf(value.zone) : [];
    const shape =
      polygons.length === 1
        ? { type: 'Polygon', coordinates: polygons[0] }
        : { type: 'MultiPolygon', coordinates: polygons };
    const properties = propertiesOf(values, value, output);
    yield (
      separator +
      JSON.stringify({ type: 'Feature', properties, geometry: polygons.length > 0 ? shape : null })
    );
    separator = ',\n';
  }
  yield '\n]}\n';
}

function* csvOf({ reader, zones }: ZoneValues, filled: Iterable<Required<ZoneValue>>): Generator<string> {
  yield `zone,${valueHeader(reader.generation.definition, reader.shape.aggregate)}\n`;
  for (const { zone, bins, bin } of filled) yield `${textCell(zones.nameOf(zone))}${valueCells(bins, bin)}\n`;
}

/** In pieces of text, in the order of the zones. */
export async function* exportZones(
  store: Store,
  reader: LayerReader,
  format: ZoneFormat,
  { time, bbox, levels }: ExportOptions,
): AsyncGenerator<string> {
  const values = new ZoneValues(reader);
  if (levels) throw new UsageError(`${reader.generation.layer} has zones, and no levels`);
  const slices = reader.slicesAt(time);
  const tiles = await values.tiles(slices, { bbox });
  await checkStillStored(store, reader.generation, slices);
  const lines =
    format === 'csv'
      ? csvOf(values, values.filled(tiles, { bbox }))
      : geoJsonOf(values, values.all(tiles, { bbox }), { output: findOutput(reader.shape.aggregate) });
  let text = '';
  for (const line of lines) {
    if ((text += line).length < PIECE_LENGTH) continue;
    yield text;
    text = '';
  }
  yield text;
}
