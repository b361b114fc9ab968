// Statistics of a layer in each zone of a second layer, where a zone is all the bins that have one value.
import { findOutput } from '../../core/aggregate/aggregate.js';
import { finishSketches, spanOf } from '../../core/aggregate/bins.js';
import { entryOf } from '../../support/arrays.js';
import { UsageError } from '../../support/errors.js';
import type { SummaryOptions, ZoneSummary } from './area-summary.js';
import { filtered } from './dimension-filter.js';
import { chooseLevels, holdsRecords, type LayerReader, overflowedIn } from './layer-reader.js';
import { Gatherer } from './statistics.js';
import { tileColumns } from './tile-columns.js';
import { groupingPlace } from './value-groups.js';

const MOST_ZONES = 100_000;

/** The filter is for the summarised layer alone, and not for that of the zones. */
export async function summariseByLayer(
  whole: LayerReader,
  zones: LayerReader,
  options: SummaryOptions,
): Promise<ZoneSummary[]> {
  const { where, groupBy } = options;
  const reader = filtered(whole, where);
  const dimension = groupBy === undefined ? undefined : groupingPlace(reader, groupBy);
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
  const newGatherer = (): Gatherer => new Gatherer(output, holdsRecords(reader), dimension !== undefined);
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
      if (!ofZones) continue;
      const gathererAt = (cell: number): Gatherer | undefined => {
        const zone = ofZones[grid.rowOfCell(cell) * grid.width + grid.columnOfCell(cell)];
        return Number.isNaN(zone) ? undefined : entryOf(gatherers, zone, newGatherer);
      };
      const bins = read.mergeable();
      finishSketches(spanOf(bins));
      for (let bin = 0; bin < bins.length; bin++) gathererAt(bins.cells[bin])?.add(bins, bin);
      for (const group of dimension === undefined ? [] : read.groups(dimension))
        for (let bin = 0; bin < group.bins.length; bin++)
          gathererAt(group.bins.cells[bin])?.addToGroup(group, bin);
      if (gatherers.size > MOST_ZONES)
        throw new UsageError(
          `${other.layer} has over ${MOST_ZONES} different values; round or reclassify them`,
        );
    }
    options.onProgress?.({ done: gatherers.size, fraction });
  }
  for (const read of [view, zoneView]) await read.checkStillStored();
  const overflowed = overflowedIn(reader, groupBy);
  return [...gatherers]
    .sort(([a], [b]) => a - b)
    .map(([zone, gatherer]) => ({
      zone: zoneOutput.labels?.[zone] ?? String(zone),
      level,
      output: output.name,
      ...gatherer.finish(),
      ...(overflowed.length > 0 && { overflowed }),
    }));
}
