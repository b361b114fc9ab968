// The three uses of state by id, as more layers of the faults' topic. A point's value stands for its id.
import { expect } from 'vitest';
import { HOUR } from '../core/time/records.js';
import { expectSameRows, exportedRows } from '../support/helpers.js';
import { referenceRows } from '../support/reference.js';
import { latestOf, pointsAlong, segmentsOf } from '../write/tracker/reference.js';
import { withRetries } from './outcome.js';

const LEVELS = [0, 6];
const TRACK_LEVELS = [0, 1];
const TRACK_BINS = 32;

/** The time is one that no two points share, and no track crosses the antimeridian. */
const FIELDS = { at: { expr: 't + abs(x)' }, half: { expr: 'x / 2' }, event: { expr: 'concat(x, " ", y)' } };

export function byIdLayersOf(name, format) {
  const shared = { source: { topic: name, format }, x: 'half', y: 'y', fields: FIELDS, levels: LEVELS };
  return [
    {
      ...shared,
      name: `${name}-entities`,
      value: { aggregate: 'sum', field: 'v' },
      entities: { id: 'v', time: 'at', deleted: 'y < 89 and floor(x * 1e5) % 5 == 0' },
    },
    { ...shared, name: `${name}-unique`, unique: { id: 'event', within: '1h' } },
    {
      ...shared,
      name: `${name}-tracks`,
      levels: TRACK_LEVELS,
      bins: TRACK_BINS,
      index: { type: 'track', id: 'v', time: 'at', maxGap: '4h', lateness: '1h' },
    },
  ];
}

export async function expectByIdExact({ tiletide, workers, name }, { points, rejected }) {
  const [entities, unique, tracks] = byIdLayersOf(name).map((layer) => layer.name);
  const reports = points.map(({ x, y, v, t }) => ({
    id: v,
    x: x / 2,
    y,
    v,
    t: t + Math.abs(x),
    isDeleted: Math.floor(x * 1e5) % 5 === 0,
  }));
  const present = latestOf(reports).filter(({ isDeleted }) => !isDeleted);
  const distinct = [...new Map(reports.map((report) => [`${report.x} ${report.y}`, report])).values()];
  const duplicates = points.length - distinct.length;
  const segments = segmentsOf(reports, 4 * HOUR);
  const bins = [TRACK_BINS, TRACK_BINS];
  expect(duplicates).toBeGreaterThan(0);
  for (const [layer, counts, rows] of [
    [entities, { entities: present.length }, referenceRows(present, { levels: LEVELS, aggregate: 'sum' })],
    [unique, { accepted: distinct.length, duplicates }, referenceRows(distinct, { levels: LEVELS })],
    [
      tracks,
      { duplicates, late: 0 },
      TRACK_LEVELS.flatMap((z) => referenceRows(pointsAlong(segments, z, TRACK_BINS), { levels: [z], bins })),
    ],
  ]) {
    const status = () => withRetries(() => tiletide.status(layer));
    await expect
      .poll(status, { timeout: 150_000, interval: 300 })
      .toMatchObject({ lag: 0, rejected, ...counts });
    expectSameRows(await withRetries(() => exportedRows(tiletide, layer)), rows);
    expect(await withRetries(() => tiletide.verify(layer))).toMatchObject({ ok: true, differences: [] });
  }
  workers.expectHealthy();
}
