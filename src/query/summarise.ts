import type { Generation } from '../catalog/generation.js';
import { checkStillStored } from '../export/stored-blocks.js';
import type { Services } from '../pipeline/services.js';
import { readZoneFile, shapeOfGeoJson, type ZoneFile } from '../zones/zone-file.js';
import { AreaSummariser, type AreaSummary, type SummaryOptions } from './area-summary.js';
import { LayerReader } from './layer-reader.js';

/** A file of shapes, or GeoJSON that is taken as one shape. */
export type Areas = ZoneFile | { type: string };

export interface SummariseOptions extends SummaryOptions {
  onProgress?: (progress: { zones: number; fraction: number }) => void;
}

export interface ZoneSummary extends AreaSummary {
  zone: string;
}

export async function summarise(
  { store, logger }: Services,
  generation: Generation,
  areas: Areas,
  options: SummariseOptions,
): Promise<ZoneSummary[]> {
  const isPlanar = generation.definition.projection.type === 'linear';
  const shapes =
    'file' in areas
      ? await readZoneFile(areas, isPlanar, logger)
      : [{ name: '0', ...shapeOfGeoJson(areas, isPlanar, logger) }];
  const reader = await LayerReader.open(store, generation);
  const summariser = new AreaSummariser(reader, options);
  const summaries: ZoneSummary[] = [];
  for (const shape of shapes) {
    const zones = summaries.push({ zone: shape.name, ...(await summariser.summarise(shape)) });
    options.onProgress?.({ zones, fraction: zones / shapes.length });
  }
  await checkStillStored(store, generation, summariser.slices);
  return summaries;
}
