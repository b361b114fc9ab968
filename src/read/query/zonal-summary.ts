// Statistics of a layer in each zone of a second layer, where a zone is all the bins that have one value.
import { findOutput } from '../../core/aggregate/aggregate.js';
import { finishSketches, spanOf } from '../../core/aggregate/bins.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { SummaryOptions, ZoneSummary } from './area-summary.js';
import { chooseLevels, holdsRecords, type LayerReader } from './layer-reader.js';
import { Gatherer } from './statistics.js';
import { tileColumns } from './tile-columns.js';

const MOST_ZONES = 100_000;

export async function summariseByLayer(
  reader: LayerReader,
  zones: LayerReader,
  options: SummaryOptions,
): Promise<ZoneSummary[]> {
  const own = reader.generation;
  const other = zones.generation;
  const shared = chooseLevels(own, options.level === undefined ? undefined : [options.level]).filter((z) =>
    other.definition.levels.includes(z),
  );
  const [ownGrid, otherGrid] = [own, other].map(({ definition: { projection, bins, zones } }) =>
    JSON.stringify([projection, bins, zones]),
  );
  const level = shared.at(-1);
  if (ownGrid !== otherGrid || own.definition.zones || level === undefined)
    throw new UsageError(
      `${own.layer} and ${other.layer} share no level of one grid; import the zones with --like ${own.layer}`,
    );
  if (options.every !== undefined) throw new UsageError('every is for zones in a file');
  const { grid, aggregate } = reader.shape;
  const output = findOutput(aggregate, options.output);
  const zoneOutput = findOutput(zones.shape.aggregate);
  const view = reader.at(options.time);
  const zoneView = zones.at(zones.time && options.time);
  const gatherers = new Map<number, Gatherer>();
  for await (const { tiles, fraction } of tileColumns(
    view,
    grid,
    level,
    grid.binsWithin(grid.bounds, level),
  )) {
    for (const { read } of tiles) {
      options.signal?.throwIfAborted();
      const ofZones = (await zoneView.tiles([read.tile], { evenUnreached: true }))
        .at(0)
        ?.raster(zoneOutput).values;
      const bins = read.mergeable();
      finishSketches(spanOf(bins));
      for (let bin = 0; ofZones && bin < bins.length; bin++) {
        const zone =
          ofZones[grid.rowOfCell(bins.cells[bin]) * grid.width + grid.columnOfCell(bins.cells[bin])];
        if (!Number.isNaN(zone))
          entryOf(gatherers, zone, () => new Gatherer(output, holdsRecords(reader))).add(bins, bin);
      }
      if (gatherers.size > MOST_ZONES)
        throw new UsageError(
          `${other.layer} has over ${MOST_ZONES} different values; round or reclassify them`,
        );
    }
    options.onProgress?.({ done: gatherers.size, fraction });
  }
  for (const read of [view, zoneView]) await read.checkStillStored();
  return [...gatherers]
    .sort(([a], [b]) => a - b)
    .map(([zone, gatherer]) => ({
      zone: zoneOutput.labels?.[zone] ?? String(zone),
      level,
      output: output.name,
      ...gatherer.finish(),
    }));
}
