import { readZoneFile, shapeOfGeoJson, type ZoneFile } from '../../formats/shapes/zone-file.js';
import { Catalog } from '../../model/catalog/catalog.js';
import type { Generation } from '../../model/catalog/generation.js';
import { planeOf } from '../../model/layer/definition.js';
import type { Services } from '../../model/ports/services.js';
import { openLayer } from '../../read/derive/open-layer.js';
import { AreaSummariser, type SummaryOptions, type ZoneSummary } from '../../read/query/area-summary.js';
import { filtered } from '../../read/query/dimension-filter.js';
import type { LayerReader } from '../../read/query/layer-reader.js';
import { summariseByLayer } from '../../read/query/zonal-summary.js';
import { warnOfOverflows } from './overflow-warnings.js';

/** A file of shapes, GeoJSON that is taken as one shape, or a layer whose values are zones. */
export type Areas = ZoneFile | { type: string } | { by: string };

export async function summarise(
  services: Services,
  generation: Generation,
  areas: Areas,
  options: SummaryOptions,
): Promise<ZoneSummary[]> {
  const { where, ...others } = options;
  const reader = filtered(await openLayer(services.store, generation), where);
  const summaries = await summariseIn(services, reader, areas, others);
  warnOfOverflows(reader, options.groupBy, services.logger);
  return summaries;
}

async function summariseIn(
  { store, logger }: Services,
  reader: LayerReader,
  areas: Areas,
  options: SummaryOptions,
): Promise<ZoneSummary[]> {
  if ('by' in areas) {
    const zones = await openLayer(store, (await new Catalog(store).layer(areas.by)).generation);
    return summariseByLayer(reader, zones, options);
  }
  const plane = planeOf(reader.generation.definition);
  const shapes =
    'file' in areas
      ? await readZoneFile(areas, plane, logger)
      : [{ name: '0', ...shapeOfGeoJson(areas, plane, logger) }];
  const summariser = new AreaSummariser(reader, options);
  const summaries: ZoneSummary[] = [];
  for (const shape of shapes) {
    const zones = summaries.push({ zone: shape.name, ...(await summariser.summarise(shape)) });
    options.onProgress?.({ done: zones, fraction: zones / shapes.length });
  }
  await summariser.view.checkStillStored();
  return summaries;
}
