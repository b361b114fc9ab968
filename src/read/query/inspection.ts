// All that a layer knows of the bin, or of the zones, at one point.
import { findOutput, type Output } from '../../core/aggregate/aggregate.js';
import type { Polygon } from '../../core/geometry/shape.js';
import { tileId } from '../../core/pyramid/tile-id.js';
import { type BreakdownRow, rowsOf } from './breakdown.js';
import {
  type LayerReader,
  type ReadTile,
  requireTime,
  type TileCell,
  type TileLoader,
} from './layer-reader.js';
import { readTimeline, type TimelineStep } from './timeline.js';
import { Total } from './total.js';
import { recordsIn, ValueGroups } from './value-groups.js';
import { ZoneValues } from './zone-values.js';

export interface InspectionOptions {
  point: [x: number, y: number];
  level: number;
  /** The output of the breakdowns and of the series. */
  output?: string;
  time?: string;
  /** The step of a series, if one is wanted. */
  every?: string;
}

export interface Inspection {
  type: 'Feature';
  geometry: { type: 'MultiPolygon'; coordinates: Polygon[] };
  properties: {
    zone?: string;
    /** Each output that has a value here. A category is given by its name. */
    values: Record<string, number | string>;
    /** The number of records, if there are any and the aggregate counts them. */
    count?: number;
    breakdowns: Record<string, BreakdownRow[]>;
    series?: TimelineStep[];
  };
}

interface Spot extends TileCell {
  polygons: Polygon[];
  zone?: string;
}

function spotsAt(reader: LayerReader, { point, level }: InspectionOptions): Spot[] {
  if (reader.generation.definition.zones) {
    const values = new ZoneValues(reader);
    return values.zonesAt(point).map((zone) => ({
      ...values.cellOf(zone),
      polygons: values.zones.polygonsOf(zone),
      zone: values.zones.nameOf(zone),
    }));
  }
  const { grid } = reader.shape;
  if (!grid.contains(...point)) return [];
  const column = grid.columnOf(point[0], level);
  const row = grid.rowOf(point[1], level);
  const [west, south, east, north] = grid.boundsOf(
    { left: column, right: column, top: row, bottom: row },
    level,
  );
  return [
    {
      tile: tileId(level, Math.floor(column / grid.width), Math.floor(row / grid.height)),
      cell: grid.cellAt(column % grid.width, row % grid.height),
      polygons: [
        [
          [
            [west, south],
            [east, south],
            [east, north],
            [west, north],
            [west, south],
          ],
        ],
      ],
    },
  ];
}

function valuesIn(
  reader: LayerReader,
  read: ReadTile | undefined,
  cell: number,
): Pick<Inspection['properties'], 'values' | 'count'> {
  const bins = read?.bins();
  const bin = bins?.cells.subarray(0, bins.length).indexOf(cell) ?? -1;
  if (!bins || bin < 0) return { values: {} };
  const values = reader.shape.aggregate.outputs.flatMap(
    ({ name, finish, labels }): [string, number | string][] => {
      const value = finish(bins.states, bin * bins.stateSize);
      return Number.isNaN(value) ? [] : [[name, labels?.[value] ?? value]];
    },
  );
  const count = bins.aggregate.countAt === undefined ? undefined : recordsIn(bins, bin);
  return { values: Object.fromEntries(values), count };
}

function breakdownIn(
  read: ReadTile | undefined,
  cell: number,
  dimension: number,
  output: Output,
): BreakdownRow[] {
  const groups = new ValueGroups(() => new Total());
  for (const group of read?.groups(dimension) ?? []) {
    const bin = group.bins.cells.subarray(0, group.bins.length).indexOf(cell);
    if (bin >= 0) groups.add(group, bin);
  }
  return rowsOf(groups, output);
}

/** A grid layer gives the bin at the point, and a zone layer each zone that holds it. */
export function inspect(
  reader: LayerReader,
  options: InspectionOptions,
  loader?: TileLoader,
): Promise<Inspection[]> {
  const { time, every } = options;
  if (every !== undefined) requireTime(reader, 'every');
  const output = findOutput(reader.shape.aggregate, options.output);
  // A derived layer's bins hold no records to split.
  const dimensions = reader.generation.definition.dimensions ?? [];
  return Promise.all(
    spotsAt(reader, options).map(async ({ tile, cell, polygons, zone }): Promise<Inspection> => {
      const read = (await reader.at(time).tiles([tile], { loader, evenUnreached: true })).at(0);
      const breakdowns = Object.fromEntries(
        dimensions.map((name, dimension) => [name, breakdownIn(read, cell, dimension, output)]),
      );
      const series =
        every === undefined
          ? undefined
          : await readTimeline(reader, { output, time, every, only: { tile, cell } }, loader);
      return {
        type: 'Feature',
        geometry: { type: 'MultiPolygon', coordinates: polygons },
        properties: { zone, ...valuesIn(reader, read, cell), breakdowns, series },
      };
    }),
  );
}
